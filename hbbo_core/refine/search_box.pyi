from hbbo_core.evaluate.space import Space
from hbbo_core.interval.fbbt import Fbbt

class SearchBox:
    def __init__(self, space: Space, fbbt: Fbbt | None) -> None: ...
