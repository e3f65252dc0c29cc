from hbbo_core.refine.landscape import Landscape
from hbbo_core.refine.smoothing import Smoothing

class Pieces:
    def __init__(self, host: Landscape, smoothing: Smoothing) -> None: ...
