from hbbo_core.evaluate.run import Run

class Refiner:
    def __init__(self, run: Run) -> None: ...
