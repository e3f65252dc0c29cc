from hbbo_core.evaluate.run import Run

class SubNlp:
    def __init__(self, run: Run) -> None: ...
