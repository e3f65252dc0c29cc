from collections.abc import Callable

from hbbo_core.refine.landscape import Landscape
from hbbo_core.refine.local import LocalSolver
from hbbo_core.refine.tightening import Tightener

class Rescue:
    def __init__(
        self,
        host: Landscape,
        tightener: Tightener,
        risky_rows: list[int],
        solver_for: Callable[[Landscape], LocalSolver],
    ) -> None: ...
