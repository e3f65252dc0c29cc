"""What the command line adds to the settings of a search."""

from typing import Any

from hbbo_core.runs.task import ENCORE


def with_encore(settings: dict[str, Any]) -> dict[str, Any]:
    """Someone waits for a lone run, and would rather wait a little longer for a proof."""
    is_lone = settings.get("runs", 1) == 1 and settings.get("target") is None
    return settings | {"prove": ENCORE} if is_lone and settings.get("prove") is None else settings
