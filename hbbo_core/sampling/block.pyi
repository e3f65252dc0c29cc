from hbbo_core.evaluate.run import Run

class Block:
    def __init__(self, run: Run, capacity: int) -> None: ...
