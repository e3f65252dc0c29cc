"""The table of operations, for Python."""

from hbbo_core.support.memory cimport address_of

from collections import namedtuple

import numpy as np

Operation = namedtuple("Operation", ["code", "name", "arity", "formula"])


cdef object _operation(int code):
    cdef hbbo_operation row = hbbo_operations[code]
    return Operation(code, row.name.decode(), row.arity, row.formula.decode() if row.formula else "")


OPERATIONS = {row.name: row for row in [_operation(code) for code in range(HBBO_OPERATION_COUNT)]}


def apply(int code, double a, double b=0.0, double c=0.0):
    """Compute one operation exactly as the portable evaluator does."""
    return hbbo_apply(code, a, b, c)


def apply_to_arrays(int code, a, b=0.0, c=0.0):
    """The same for each entry of arrays of one length. A number stands for an array of itself."""
    a, b, c = [np.ascontiguousarray(each, float) for each in np.broadcast_arrays(a, b, c)]
    results = np.empty(len(a))
    hbbo_apply_block(
        code, len(a), <double*>address_of(results),
        <double*>address_of(a), <double*>address_of(b), <double*>address_of(c),
    )
    return results
