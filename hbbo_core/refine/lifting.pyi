from hbbo_core.refine.kinks import Kinks

class Lifting:
    def __init__(self, kinks: Kinks) -> None: ...
