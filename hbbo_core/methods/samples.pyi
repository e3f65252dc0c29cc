from collections.abc import Callable

from hbbo_core.evaluate.run import Run
from hbbo_core.heuristics.local_search import LocalSearch
from hbbo_core.methods.search import Search
from hbbo_core.methods.strands import Rounds
from hbbo_core.refine.sub_nlp import SubNlp

class SampleRounds(Rounds):
    def __init__(
        self, sub_nlp: SubNlp, local_search: LocalSearch, search_of: Callable[[Run, int], Search]
    ) -> None: ...
    def is_worthwhile(self) -> bool: ...
