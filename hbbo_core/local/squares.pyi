from hbbo_core.evaluate.tape import Tape

class Squares:
    count: int

def squares_in(tape: Tape, sign: float) -> Squares | None: ...
