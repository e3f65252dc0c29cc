from hbbo_core.local.nlp import Nlp

class Subproblem:
    def __init__(self, nlp: Nlp) -> None: ...
