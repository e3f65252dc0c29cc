from hbbo_core.evaluate.run import Run

class Heuristic:
    def __init__(self, run: Run) -> None: ...

class Scheduler:
    def __init__(self, run: Run, members: list[tuple[Heuristic | None, float]]) -> None: ...
