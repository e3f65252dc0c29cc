from hbbo_core.interval.fbbt import Fbbt
from hbbo_core.local.nlp import Nlp
from hbbo_core.refine.search_box import SearchBox

class SubNlp:
    def __init__(self, nlp: Nlp, search_box: SearchBox, fbbt: Fbbt | None) -> None: ...
