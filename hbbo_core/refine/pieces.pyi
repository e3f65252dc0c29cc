from collections.abc import Callable

from hbbo_core.refine.landscape import Landscape
from hbbo_core.refine.local import LocalSolver
from hbbo_core.refine.smoothing import Smoothing

class Pieces:
    def __init__(
        self, host: Landscape, smoothing: Smoothing, solver_for: Callable[[Landscape], LocalSolver]
    ) -> None: ...
