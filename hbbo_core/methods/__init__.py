"""The methods, each a choice of parts from the earlier rooms."""
