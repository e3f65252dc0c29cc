from hbbo_core.evaluate.run import Run
from hbbo_core.heuristics.scheduler import Heuristic
from hbbo_core.interval.fbbt import Fbbt
from hbbo_core.refine.search_box import SearchBox
from hbbo_core.support.random import Random
from hbbo_core.tree.branching import Tree

class Lns(Heuristic):
    def __init__(self, run: Run, tree: Tree, fbbt: Fbbt, search_box: SearchBox, random: Random) -> None: ...
