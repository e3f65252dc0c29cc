from hbbo_core.local.nlp import Nlp

class SearchBox:
    def __init__(self, nlp: Nlp) -> None: ...
