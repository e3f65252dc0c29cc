"""The evaluator for black boxes. It takes the GIL only if some of the functions are Python's."""

from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy

from hbbo_core.evaluate.evaluator cimport Evaluator
from hbbo_core.support.memory cimport address_of
from hbbo_core.support.vector cimport padded

import numpy as np

# The nominal nanoseconds of a point. It is the same for every black box, however that is called, so
# that a search takes the same course with any workers.
cdef double WORK = 1e4


cpdef enum Signature:
    POINT, INT_POINT, LONG_POINT, POINT_INT, POINT_LONG

ctypedef double (*OfPoint)(double*) noexcept nogil
ctypedef double (*OfIntPoint)(int32_t, double*) noexcept nogil
ctypedef double (*OfLongPoint)(int64_t, double*) noexcept nogil
ctypedef double (*OfPointInt)(double*, int32_t) noexcept nogil
ctypedef double (*OfPointLong)(double*, int64_t) noexcept nogil


cdef struct CCall:
    int64_t output, signature, address


cdef class BlackBoxEvaluator(Evaluator):
    cdef readonly object calls
    cdef object layout  # which keeps the C functions loaded
    cdef int called_count, c_count, linear_count, sloped_count
    cdef int* called_outputs
    cdef int* linear_outputs
    cdef int* sloped_outputs
    cdef CCall* c_calls
    cdef double* matrix
    cdef double* point

    def __init__(self, layout, int block, calls):
        """`layout` says where each output comes from; `calls` answers for the Python functions."""
        super().__init__("python", layout.variable_count, layout.output_count, block, WORK)
        self.calls, self.layout = calls, layout
        self.called_count, self.c_count = len(layout.called_outputs), len(layout.c_calls)
        self.linear_count, self.sloped_count = len(layout.linear_outputs), len(layout.sloped_outputs)
        self.called_outputs = <int*>self.memory.copy_of(layout.called_outputs, "intc")
        self.linear_outputs = <int*>self.memory.copy_of(layout.linear_outputs, "intc")
        self.sloped_outputs = <int*>self.memory.copy_of(layout.sloped_outputs, "intc")
        self.c_calls = <CCall*>self.memory.copy_of(
            [(output, function.signature, function.address) for output, function in layout.c_calls], "int64"
        )
        self.matrix = <double*>self.memory.copy_of(layout.matrix, "float64")
        self.point = self.memory.doubles(self.variable_count)
        for output in (*layout.linear_outputs, *layout.sloped_outputs):
            self.has_slopes[output] = True
        self.wants_central = layout.wants_central
        if layout.relative_steps.any():
            self.relative_steps = <double*>self.memory.copy_of(layout.relative_steps, "float64")
        if any(layout.is_guard):
            self.is_guard = <int*>self.memory.copy_of(layout.is_guard, "intc")

    cdef int evaluate(
        self, const double* points, Py_ssize_t stride, int count, double* values
    ) except -1 nogil:
        cdef Py_ssize_t width = padded(self.block), n = self.variable_count, i, j, k
        cdef double total
        if self.called_count:
            with gil:
                self.call_python(points, stride, count, values)
        for i in range(count):
            for k in range(self.c_count):
                for j in range(n):  # afresh for each function, which may alter its argument
                    self.point[j] = points[j * stride + i]
                values[self.c_calls[k].output * width + i] = _call(self.c_calls[k], self.point, n)
            for k in range(self.linear_count):
                total = 0
                for j in range(n):
                    total += self.matrix[k * n + j] * points[j * stride + i]
                values[self.linear_outputs[k] * width + i] = total
        return 0

    cdef int call_python(self, const double* points, Py_ssize_t stride, int count, double* values) except -1:
        cdef Py_ssize_t n = self.variable_count, i, j
        rows = np.empty((count, n))
        cdef double* row = <double*>address_of(rows)
        for i in range(count):
            for j in range(n):
                row[i * n + j] = points[j * stride + i]
        answers = self.calls.values(rows)
        return _scatter(answers, self.called_outputs, self.called_count, count, values, padded(self.block))

    cdef int jacobian(self, const double* x, double* rows) except -1 nogil:
        cdef Py_ssize_t n = self.variable_count, k
        for k in range(self.linear_count):
            memcpy(rows + self.linear_outputs[k] * n, self.matrix + k * n, n * sizeof(double))
        if self.sloped_count:
            with gil:
                point = np.empty(n)
                memcpy(address_of(point), x, n * sizeof(double))
                _scatter(self.calls.slopes(point), self.sloped_outputs, self.sloped_count, n, rows, n)
        return 0


cdef int _scatter(
    object answers, const int* outputs, int count, Py_ssize_t length, double* rows, Py_ssize_t stride
) except -1:
    """Copy row k of `answers` to row outputs[k] of `rows`."""
    answers = np.ascontiguousarray(answers, float)
    if answers.shape != (count, length):
        raise ValueError(f"expected the shape {(count, length)}, not {answers.shape}")
    cdef const double* source = <double*>address_of(answers)
    cdef Py_ssize_t k
    for k in range(count):
        memcpy(rows + outputs[k] * stride, source + k * length, length * sizeof(double))
    return 0


cdef inline double _call(CCall call, double* x, Py_ssize_t n) noexcept nogil:
    cdef void* address = <void*>call.address
    if call.signature == INT_POINT:
        return (<OfIntPoint>address)(<int32_t>n, x)
    if call.signature == LONG_POINT:
        return (<OfLongPoint>address)(n, x)
    if call.signature == POINT_INT:
        return (<OfPointInt>address)(x, <int32_t>n)
    if call.signature == POINT_LONG:
        return (<OfPointLong>address)(x, n)
    return (<OfPoint>address)(x)
