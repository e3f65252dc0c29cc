from hbbo_core.evaluate.run import Run
from hbbo_core.heuristics.scheduler import Heuristic
from hbbo_core.refine.search_box import SearchBox
from hbbo_core.tree.branching import Tree

class Diving(Heuristic):
    def __init__(
        self, run: Run, tree: Tree, search_box: SearchBox, fallback: Heuristic, relax: bool
    ) -> None: ...
