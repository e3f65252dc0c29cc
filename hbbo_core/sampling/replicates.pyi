from hbbo_core.evaluate.run import Run

class Replicates:
    def __init__(self, run: Run) -> None: ...
