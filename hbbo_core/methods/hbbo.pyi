from hbbo_core.evolution.habitats import Habitats
from hbbo_core.methods.search import Search

class Hbbo(Search):
    habitats: Habitats
