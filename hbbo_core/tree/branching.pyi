from hbbo_core.evaluate.run import Run
from hbbo_core.interval.fbbt import Fbbt
from hbbo_core.refine.search_box import SearchBox
from hbbo_core.refine.sub_nlp import SubNlp
from hbbo_core.support.random import Random

class Tree:
    def __init__(
        self, run: Run, sub_nlp: SubNlp, fbbt: Fbbt, search_box: SearchBox, random: Random
    ) -> None: ...
