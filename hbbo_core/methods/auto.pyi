from numpy.typing import ArrayLike

from hbbo_core.methods.search import Search

class Auto(Search):
    def watch(self, x: ArrayLike) -> None: ...
