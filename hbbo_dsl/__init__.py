"""The .hbp language, and everything else that people read and write."""
