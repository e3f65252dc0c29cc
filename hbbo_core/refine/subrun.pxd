from hbbo_core.evaluate.tape cimport Tape
from hbbo_core.local.nlp cimport Nlp


# The problem of a Tape whose first variables, and first `shared` constraints, are the host's. Its other
# constraints are at most 0, with no tolerance. Its work and its evaluations count as the host's.
cdef Nlp nlp_of(Nlp host, Tape tape, int shared)
