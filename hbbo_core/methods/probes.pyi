from hbbo_core.fronts.run import FrontRun
from hbbo_core.heuristics.spreading import Spreading
from hbbo_core.support.random import Random

class Probes:
    def __init__(self, run: FrontRun, spreading: Spreading, random: Random, effort: float) -> None: ...
