from hbbo_core.refine.refiner import Refiner

class Champion:
    def __init__(self, refiner: Refiner) -> None: ...
