from collections.abc import Callable

from hbbo_core.evaluate.derivatives import Derivatives

class Kkt:
    def __init__(self, derivatives: Derivatives, has_time: Callable[[], bool]) -> None: ...
