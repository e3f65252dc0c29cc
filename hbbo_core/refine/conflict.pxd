from hbbo_core.refine.landscape cimport Point
from hbbo_core.refine.refiner cimport Refiner


# The constraints that the least violating point violates, and those that stand in the way of mending them.
cdef tuple conflict_at(Refiner refiner, Point answer)
