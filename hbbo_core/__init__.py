"""The numerical core of hbbo."""
