from hbbo_core.refine.landscape cimport Landscape
from hbbo_core.refine.local cimport LocalSolver
from hbbo_core.refine.sqp cimport Sqp


cdef LocalSolver solver_for(Landscape landscape)

# A solver of the other kind for the same model, or None. From one start, they often reach different optima.
cdef LocalSolver deputy_for(LocalSolver solver)

# The SQP that a solver is, or falls back on; None if the model is too large for one.
cdef Sqp sqp_behind(LocalSolver solver)
