from hbbo_core.local.nlp cimport Nlp
from hbbo_core.local.solver cimport LocalSolver
from hbbo_core.local.sqp cimport Sqp


cdef LocalSolver solver_for(Nlp nlp)

# A solver of the other kind for the same model, or None. From one start, they often reach different optima.
cdef LocalSolver second_solver_for(LocalSolver solver)

# The SQP that a solver is, or falls back on; None if the model is too large for one.
cdef Sqp sqp_behind(LocalSolver solver)

# As `solver_for`, or one for sums of squares. It takes their weights for constants, which a piece's are not.
cdef LocalSolver fitting_solver_for(Nlp nlp)
