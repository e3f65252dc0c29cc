from hbbo_core.evaluate.evaluator import Evaluator
from hbbo_core.evaluate.tape import Tape

class FormulaEvaluator(Evaluator):
    def __init__(self, kind: str, tape: Tape) -> None: ...

class NativeEvaluator(FormulaEvaluator):
    def __init__(self, tape: Tape, library: object) -> None: ...

class PortableEvaluator(FormulaEvaluator):
    def __init__(self, tape: Tape) -> None: ...
