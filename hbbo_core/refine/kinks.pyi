from hbbo_core.interval.fbbt import Fbbt

class Kinks:
    def __init__(self, fbbt: Fbbt) -> None: ...
