"""Several objectives: volumes, archives of nondominated points, and the run that keeps them."""
