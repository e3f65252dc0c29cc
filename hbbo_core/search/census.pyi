from hbbo_core.evaluate.run import Run
from hbbo_core.refine.region import Region

class Census:
    def __init__(self, region: Region, run: Run) -> None: ...
