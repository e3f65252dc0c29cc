from hbbo_core.refine.landscape import Landscape
from hbbo_core.refine.tightening import Tightener

class Rescue:
    def __init__(self, host: Landscape, tightener: Tightener, risky_rows: list[int]) -> None: ...
