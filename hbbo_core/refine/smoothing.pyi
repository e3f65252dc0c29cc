from hbbo_core.refine.kinks import Kinks

class Smoothing:
    def __init__(self, kinks: Kinks) -> None: ...
