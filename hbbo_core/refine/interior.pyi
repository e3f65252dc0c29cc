from hbbo_core.refine.kkt import Kkt
from hbbo_core.refine.landscape import Landscape
from hbbo_core.refine.local import LocalSolver

class InteriorPoint(LocalSolver):
    def __init__(self, landscape: Landscape, kkt: Kkt, fallback: LocalSolver) -> None: ...
