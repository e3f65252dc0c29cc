from hbbo_core.refine.landscape import Landscape

class Region:
    def __init__(self, landscape: Landscape) -> None: ...
