from hbbo_core.interval.fbbt import Fbbt
from hbbo_core.local.nlp import Nlp

class Restoration:
    def __init__(self, host: Nlp, fbbt: Fbbt, risky_rows: list[int]) -> None: ...
