"""A problem as SymPy expressions. Nothing is imported here, since a cached solve passes through."""
