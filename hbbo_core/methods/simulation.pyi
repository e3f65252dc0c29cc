from hbbo_core.methods.search import Search
from hbbo_core.sampling.proposer import Proposer

class Simulation(Search):
    proposer: Proposer
