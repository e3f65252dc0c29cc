from hbbo_core.refine.refiner import Refiner

class Kicker:
    def __init__(self, refiner: Refiner) -> None: ...
