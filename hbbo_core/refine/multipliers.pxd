from hbbo_core.local.nlp cimport Point
from hbbo_core.local.subproblem cimport Subproblem
from hbbo_core.refine.sub_nlp cimport SubNlp


# An array of d(objective)/d(end) for each constraint, with NaN where no such number is known to exist.
# If the answer is `refined`, its own multipliers come from a local solve.
cdef object multipliers_at(SubNlp sub_nlp, Point answer, bint refined)

# The SQP's model at a point, in the problem's own box. Discrete variables are fixed unless `relaxed`.
# None if there is no such model, or if making it would cost evaluations.
cdef Subproblem exact_model_at(SubNlp sub_nlp, Point point, bint relaxed, double reach)
