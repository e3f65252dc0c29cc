from hbbo_core.local.nlp cimport Point
from hbbo_core.refine.sub_nlp cimport SubNlp


# The constraints that the least violating point violates, and those that stand in the way of mending them.
cdef tuple conflict_at(SubNlp sub_nlp, Point answer)
