from hbbo_core.local.nlp import Nlp

class Merit:
    def __init__(self, nlp: Nlp, capacity: int) -> None: ...
