from hbbo_core.evaluate.run import Run
from hbbo_core.refine.search_box import SearchBox

class Enumeration:
    def __init__(self, run: Run, search_box: SearchBox) -> None: ...
