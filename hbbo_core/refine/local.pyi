from hbbo_core.refine.landscape import Landscape

class LocalSolver:
    def __init__(self, landscape: Landscape) -> None: ...
