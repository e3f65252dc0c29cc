"""Ways to a better point, one a file, and the scheduler that shares the work among them."""
