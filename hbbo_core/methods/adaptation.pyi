from hbbo_core.heuristics.local_search import LocalSearch
from hbbo_core.methods.strands import Rounds
from hbbo_core.refine.sub_nlp import SubNlp

class CmaRounds(Rounds):
    def __init__(self, sub_nlp: SubNlp, local_search: LocalSearch) -> None: ...
