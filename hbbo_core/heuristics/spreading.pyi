from hbbo_core.fronts.run import FrontRun
from hbbo_core.refine.projection import Projection

class Spreading:
    def __init__(self, run: FrontRun, projection: Projection) -> None: ...
