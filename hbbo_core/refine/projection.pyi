from hbbo_core.fronts.run import FrontRun
from hbbo_core.support.random import Random

class Projection:
    def __init__(self, host: FrontRun, random: Random) -> None: ...
