from hbbo_core.refine.search_box import SearchBox

class Genome:
    def __init__(self, search_box: SearchBox) -> None: ...
