"""The interface that the native, portable and Python evaluators share."""

from hbbo_core.support.memory cimport address_of
from hbbo_core.support.vector cimport padded

import numpy as np


cdef class Evaluator:
    def __init__(self, str kind, int variable_count, int output_count, int block, double work):
        self.memory = Memory()
        self.kind, self.block, self.work = kind, block, work
        self.variable_count, self.output_count = variable_count, output_count
        self.has_slopes = self.memory.ints(output_count)

    cdef int evaluate(
        self, const double* points, Py_ssize_t stride, int count, double* values
    ) except -1 nogil:
        with gil:
            raise NotImplementedError

    cdef int jacobian(self, const double* x, double* rows) except -1 nogil:
        return 0

    def __call__(self, points):
        """Return the outputs at each row of `points`, one row a point."""
        columns = as_columns(points, self.variable_count)
        cdef Py_ssize_t count = len(points), stride = padded(count), first
        cdef int size
        cdef const double* source = <double*>address_of(columns)
        outputs = np.empty((count, self.output_count))
        values = np.empty((self.output_count, padded(self.block)))
        for first in range(0, count, self.block):
            size = min(self.block, count - first)
            self.evaluate(source + first, stride, size, <double*>address_of(values))
            outputs[first:first + size] = values[:, :size].T
        return outputs

    def slopes(self, x):
        """Return the Jacobian at x, with NaN in the rows of outputs whose derivatives are unknown."""
        point = np.ascontiguousarray(x, float).reshape(self.variable_count)
        rows = np.full((self.output_count, self.variable_count), np.nan)
        self.jacobian(<double*>address_of(point), <double*>address_of(rows))
        return rows


cdef object as_columns(object points, int variable_count):
    points = np.asarray(points, float)
    if points.ndim != 2 or points.shape[1] != variable_count:
        raise ValueError(f"expected points of {variable_count} variables, not the shape {points.shape}")
    columns = np.zeros((variable_count, padded(len(points))))
    columns[:, :len(points)] = points.T
    return columns
