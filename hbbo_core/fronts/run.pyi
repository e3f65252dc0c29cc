from typing import Any

from hbbo_core.evaluate.run import Run
from hbbo_core.problem import Problem

class FrontRun(Run):
    problem: Problem
    points: int
    def __init__(self, problem: Problem, points: int, *arguments: Any) -> None: ...
