"""From a Model to a problem that is ready to solve: Programs, generated C and the cache."""
