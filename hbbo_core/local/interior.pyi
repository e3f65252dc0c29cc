from hbbo_core.local.kkt import Kkt
from hbbo_core.local.nlp import Nlp
from hbbo_core.local.solver import LocalSolver

class InteriorPoint(LocalSolver):
    def __init__(self, nlp: Nlp, kkt: Kkt, fallback: LocalSolver) -> None: ...
