from hbbo_core.evaluate.box cimport Box
from hbbo_core.interval.fbbt cimport Fbbt


# Whether the problem is certainly convex within the box, once its discrete variables are relaxed.
cdef bint is_convex(Fbbt fbbt, Box box) except -1
