from hbbo_core.refine.landscape cimport Point
from hbbo_core.refine.refiner cimport Refiner


cdef object multipliers_at(Refiner refiner, Point answer, bint solved)
cdef tuple conflict_at(Refiner refiner, Point answer)
