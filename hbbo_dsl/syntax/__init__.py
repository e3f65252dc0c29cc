"""From the bytes of a `.hbp` file to its statements."""
