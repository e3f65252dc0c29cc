from hbbo_core.evaluate.derivatives import Derivatives

class Kkt:
    def __init__(self, derivatives: Derivatives) -> None: ...
