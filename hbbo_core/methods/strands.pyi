from hbbo_core.heuristics.local_search import LocalSearch
from hbbo_core.heuristics.perturbation import Perturbation
from hbbo_core.heuristics.scheduler import Scheduler
from hbbo_core.local.nlp import Nlp
from hbbo_core.refine.sub_nlp import SubNlp
from hbbo_core.tree.branching import Tree

class Strand: ...

class Rounds(Strand):
    def __init__(self, sub_nlp: SubNlp, local_search: LocalSearch) -> None: ...

class QuickRounds(Rounds):
    def __init__(
        self, sub_nlp: SubNlp, local_search: LocalSearch, nlp: Nlp, refining: Scheduler, hopping: Scheduler
    ) -> None: ...

class LongRounds(Rounds):
    def __init__(self, sub_nlp: SubNlp, local_search: LocalSearch) -> None: ...

class EliteHops(Strand):
    def __init__(self, hopping: Scheduler) -> None: ...

class Scans(Strand):
    def __init__(self, perturbation: Perturbation, local_search: LocalSearch) -> None: ...

class BranchAndBound(Strand):
    def __init__(self, tree: Tree, perturbation: Perturbation) -> None: ...
