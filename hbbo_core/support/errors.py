"""The exceptions that the core defines."""


class CheckpointError(ValueError):
    """A checkpoint is damaged, belongs to another search, or cannot be read or written."""
