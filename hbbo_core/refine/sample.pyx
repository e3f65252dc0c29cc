"""A fit cut down to one random point from each stretch of its data. An even spacing could alias."""

from hbbo_core.evaluate.operations cimport (
    FIXED, HBBO_ADD, HBBO_CONSTANT, HBBO_MULTIPLY, HBBO_SQUARE, hbbo_operations, operand,
)
from hbbo_core.support.memory cimport Memory, view

import numpy as np

from hbbo_core.evaluate.operations import OPERATIONS
from hbbo_core.evaluate.program import Program


cdef Tape sample_of(Tape tape, Squares squares, double sign, object shares, object draws):
    ends = np.cumsum(shares)
    stretch = ends.max() / len(draws)
    drawn = np.searchsorted(ends, (np.arange(len(draws)) + draws) * stretch).clip(0, squares.count - 1)
    chosen, times = np.unique(drawn, return_counts=True)
    weights = view(squares, squares.weights, squares.count, "float64")[chosen] ** 2
    rows = view(squares, squares.rows, squares.count, "intc")[chosen]
    bodies = view(tape, tape.outputs, tape.output_count, "intc")[1:]
    code, constants, renumbered = _needed_for(tape, np.append(rows, bodies))

    each = np.arange(len(chosen))
    factors, squared, terms, sums = len(code) + each + len(each) * np.arange(4)[:, np.newaxis]
    strips = [
        (HBBO_CONSTANT, len(constants) + each, 0, 0),
        (HBBO_SQUARE, renumbered[rows], 0, 0),
        (HBBO_MULTIPLY, factors, squared, 0),
        (HBBO_ADD, np.append(terms[0], sums)[:len(each) - 1], terms[1:], 0),
    ]
    code = np.vstack([code, *[np.column_stack(np.broadcast_arrays(*strip)) for strip in strips]])
    constants = np.append(constants, sign * weights * times * stretch / shares[chosen])
    outputs = np.append(len(code) - 1, renumbered[bodies])
    program = Program(tape.variable_count, tape.input_count, code, constants, outputs)
    return Tape(program, view(tape, tape.inputs, tape.input_count, "float64"))


cdef tuple _needed_for(Tape tape, object outputs):
    """Return the code and the constants of the rows that these need, and each old row's new number."""
    cdef Memory memory = Memory()
    cdef int* needed = memory.ints(tape.row_count)
    cdef int r, k
    is_needed = view(memory, needed, tape.row_count, "intc")
    is_needed[outputs] = True
    for r in reversed(range(tape.row_count)):
        if needed[r] and tape.shape[r] != FIXED:
            for k in range(hbbo_operations[tape.rows[r].operation].arity):
                needed[operand(&tape.rows[r], k)] = True
    kept, renumbered = np.flatnonzero(is_needed), np.zeros(tape.row_count, "intc")
    renumbered[kept] = np.arange(len(kept))
    code = view(tape, tape.rows, 4 * tape.row_count, "intc").reshape(-1, 4)[kept]
    is_fixed = view(tape, tape.shape, tape.row_count, "intc")[kept] == FIXED
    is_row = np.arange(3) < np.array([each.arity for each in OPERATIONS.values()])[code[:, :1]]
    code[:, 1:][is_row] = renumbered[code[:, 1:][is_row]]
    code[is_fixed] = HBBO_CONSTANT, 0, 0, 0
    code[is_fixed, 1] = np.arange(is_fixed.sum())
    return code, view(tape, tape.fixed_values, tape.row_count, "float64")[kept[is_fixed]], renumbered
