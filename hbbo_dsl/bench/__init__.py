"""The experiments behind `hbbo-bench`."""
