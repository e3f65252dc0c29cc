"""Search by values alone, for functions whose slopes mislead and for points that are asked for in batches."""
