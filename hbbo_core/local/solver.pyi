from hbbo_core.local.nlp import Nlp

class LocalSolver:
    def __init__(self, nlp: Nlp) -> None: ...
