"""The table of operations, for Python."""

from collections import namedtuple

Operation = namedtuple("Operation", ["code", "name", "arity", "formula"])


cdef object _operation(int code):
    cdef hbbo_operation row = hbbo_operations[code]
    return Operation(code, row.name.decode(), row.arity, row.formula.decode() if row.formula else "")


OPERATIONS = {row.name: row for row in [_operation(code) for code in range(HBBO_OPERATION_COUNT)]}


def apply(int code, double a, double b=0.0, double c=0.0):
    """Compute one operation exactly as the portable evaluator does."""
    return hbbo_apply(code, a, b, c)
