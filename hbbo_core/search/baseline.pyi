from hbbo_core.search.population import Population
from hbbo_core.search.search import Search

class Baseline(Search):
    population: Population
