from typing import Any

_Range = tuple[float, float]

def facts_of(code: int, a: _Range, b: _Range, y: _Range) -> dict[str, Any]: ...
