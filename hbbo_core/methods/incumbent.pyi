from hbbo_core.refine.sub_nlp import SubNlp

class Incumbent:
    def __init__(self, sub_nlp: SubNlp) -> None: ...
