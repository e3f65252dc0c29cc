from hbbo_core.evaluate.space import Space

class Guards:
    def __init__(self, space: Space, constraints: list[int]) -> None: ...
