from hbbo_core.refine.refiner import Refiner

class Tree:
    def __init__(self, refiner: Refiner) -> None: ...
