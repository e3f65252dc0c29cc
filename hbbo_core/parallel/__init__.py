"""Calls side by side: executors and worker processes."""
