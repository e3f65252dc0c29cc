"""From a path or a string to a problem that is ready to solve."""
