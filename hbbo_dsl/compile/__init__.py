"""From a Model to a Program and to C, and the cache that keeps them."""
