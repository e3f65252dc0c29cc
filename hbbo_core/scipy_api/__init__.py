"""`minimize`, and how SciPy spells its arguments."""
