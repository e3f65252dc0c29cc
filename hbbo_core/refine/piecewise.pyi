from hbbo_core.local.nlp import Nlp
from hbbo_core.refine.lifting import Lifting

class Piecewise:
    def __init__(self, host: Nlp, lifting: Lifting) -> None: ...
