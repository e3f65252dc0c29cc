from hbbo_core.evaluate.tape import Tape

class Derivatives:
    def __init__(self, tape: Tape) -> None: ...
