from hbbo_core.local.nlp import Nlp
from hbbo_core.refine.search_box import SearchBox
from hbbo_core.refine.sub_nlp import SubNlp

class Incumbent:
    def __init__(self, nlp: Nlp, sub_nlp: SubNlp, search_box: SearchBox) -> None: ...
