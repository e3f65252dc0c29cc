from hbbo_core.search.habitats import Habitats
from hbbo_core.search.search import Search

class Hbbo(Search):
    habitats: Habitats
