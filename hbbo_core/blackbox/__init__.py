"""Problems given as Python or C functions, of which only the values are known."""
