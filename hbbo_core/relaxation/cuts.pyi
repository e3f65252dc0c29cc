from collections.abc import Sequence

Box = Sequence[tuple[float, float]]

def cut_of(
    code: int, side: float, box: Box, point: Sequence[float], other_box: Box
) -> tuple[list[float], float, float] | None: ...
