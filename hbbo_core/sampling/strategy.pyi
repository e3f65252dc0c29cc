from hbbo_core.local.nlp import Nlp
from hbbo_core.refine.search_box import SearchBox

class Strategy:
    def __init__(self, nlp: Nlp, search_box: SearchBox) -> None: ...
