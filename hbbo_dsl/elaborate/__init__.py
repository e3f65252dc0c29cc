"""From the statements of a `.hbp` file, or from users' own SymPy, to a Model."""
