"""What every room may use: memory, files, checks of arguments, vector instructions and random numbers."""
