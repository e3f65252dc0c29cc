from hbbo_core.evaluate.space import Space
from hbbo_core.interval.fbbt import Fbbt
from hbbo_core.support.random import Random

class SearchBox:
    def __init__(self, space: Space, fbbt: Fbbt | None, random: Random) -> None: ...
