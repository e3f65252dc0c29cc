"""Running searches: threads, executors and checkpoints."""
