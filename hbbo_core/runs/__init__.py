"""Carrying out searches: tasks, threads, checkpoints and the log."""
