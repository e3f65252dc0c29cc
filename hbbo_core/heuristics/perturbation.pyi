from hbbo_core.evaluate.run import Run
from hbbo_core.heuristics.scheduler import Heuristic
from hbbo_core.refine.search_box import SearchBox
from hbbo_core.refine.sub_nlp import SubNlp
from hbbo_core.support.random import Random

class Perturbation(Heuristic):
    def __init__(
        self, run: Run, sub_nlp: SubNlp, local_search: Heuristic, search_box: SearchBox, random: Random
    ) -> None: ...
