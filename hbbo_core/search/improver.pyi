from hbbo_core.refine.refiner import Refiner

class Improver:
    def __init__(self, refiner: Refiner) -> None: ...
