from hbbo_core.refine.tightening import Tightener

class Kinks:
    def __init__(self, tightener: Tightener) -> None: ...
