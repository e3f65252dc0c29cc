"""The search methods and their operators."""
