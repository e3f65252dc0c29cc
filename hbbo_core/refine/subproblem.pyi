from hbbo_core.refine.landscape import Landscape

class Subproblem:
    def __init__(self, landscape: Landscape) -> None: ...
