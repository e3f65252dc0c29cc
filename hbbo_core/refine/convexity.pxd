from hbbo_core.refine.landscape cimport Box
from hbbo_core.refine.tightening cimport Tightener


# Whether the problem is certainly convex within the box, once its discrete variables are relaxed.
cdef bint is_convex(Tightener tightener, Box box) except -1
