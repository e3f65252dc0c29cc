from hbbo_core.refine.refiner import Refiner

class Neighbours:
    def __init__(self, refiner: Refiner) -> None: ...
