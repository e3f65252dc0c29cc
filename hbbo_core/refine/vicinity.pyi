from hbbo_core.refine.refiner import Refiner

class Vicinity:
    def __init__(self, refiner: Refiner) -> None: ...
