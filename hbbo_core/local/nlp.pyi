from hbbo_core.evaluate.derivatives import Derivatives
from hbbo_core.evaluate.run import Run

class Point:
    def __init__(self, n: int, m: int) -> None: ...

class Nlp:
    derivatives: Derivatives | None
    def __init__(self, run: Run) -> None: ...
