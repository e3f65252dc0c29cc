from hbbo_core.evaluate.run import Run

class Noise:
    def __init__(self, run: Run) -> None: ...
