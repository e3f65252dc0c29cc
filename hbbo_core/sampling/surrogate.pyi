from hbbo_core.evaluate.evaluator import Evaluator
from hbbo_core.local.nlp import Nlp
from hbbo_core.sampling.cma import Cma

class Quadratics(Evaluator):
    def __init__(self, cma: Cma, model_count: int) -> None: ...

class Surrogate:
    def __init__(self, host: Nlp, n: int) -> None: ...
