from hbbo_core.evaluate.run import Run

class Point:
    def __init__(self, n: int, m: int) -> None: ...

class Nlp:
    def __init__(self, run: Run) -> None: ...
