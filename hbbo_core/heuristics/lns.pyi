from hbbo_core.refine.sub_nlp import SubNlp

class Vicinity:
    def __init__(self, sub_nlp: SubNlp) -> None: ...
