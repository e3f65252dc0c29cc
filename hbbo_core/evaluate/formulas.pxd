from hbbo_core.evaluate.derivatives cimport Derivatives
from hbbo_core.evaluate.evaluator cimport Evaluator
from hbbo_core.evaluate.tape cimport Tape


cdef class FormulaEvaluator(Evaluator):
    # An evaluator whose formulas are known, so that a search can also differentiate and bound them.
    cdef Tape tape
    cdef Derivatives derivatives
