from hbbo_core.local.solver cimport LocalSolver


# Whether the solver's problem has only linear and quadratic formulas, and is convex.
cdef bint is_convex_quadratic(LocalSolver solver) except -1
