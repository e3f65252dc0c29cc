from hbbo_core.evolution.population import Population
from hbbo_core.methods.search import Search

class Baseline(Search):
    population: Population
