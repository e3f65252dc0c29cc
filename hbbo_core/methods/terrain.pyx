"""What is known of a problem before the search, which decides the parts of `auto` and its stopping rule."""

from libc.math cimport INFINITY

from hbbo_core.evaluate.operations cimport FIXED, LINEAR, SMOOTH, STEPPED, hbbo_operations
from hbbo_core.evaluate.tape cimport Tape
from hbbo_core.interval.convexity cimport is_convex
from hbbo_core.local.quadratic cimport is_convex_quadratic

# Nominal nanoseconds.
cdef double DEAR_POINT = 5e4
cdef double LATE = 3e7          # of search, before the late parts are set up,
cdef double VERY_LATE = 3e8     # and if there are few choices, which the first parts deal with


cdef Terrain black_box(bint discrete) noexcept:
    return Terrain(
        opaque=True, rough=True, stepped=True, level=False, convex=False, discrete=discrete, dear=False,
        sampled=False,
    )


cdef Terrain terrain_of(SubNlp sub_nlp, Fbbt fbbt) except *:
    cdef bint discrete = sub_nlp.space.discrete_count > 0
    if sub_nlp.nlp.derivatives is None:
        return black_box(discrete)
    cdef Tape tape = sub_nlp.nlp.derivatives.tape
    cdef bint convex = fbbt is not None and (
        is_convex(fbbt, sub_nlp.search_box.bounds) or is_convex_quadratic(sub_nlp.solver)
    )
    return Terrain(
        opaque=False,
        rough=tape.roughest > SMOOTH,
        stepped=tape.roughest == STEPPED,
        level=tape.shape[tape.outputs[0]] == FIXED,
        convex=convex,
        discrete=discrete,
        dear=sub_nlp.run.evaluator.work > DEAR_POINT,
        sampled=False,
    )


cdef double late_parts_at(Fbbt fbbt, Terrain terrain) noexcept:
    if fbbt is None or terrain.sampled:
        return INFINITY
    cdef Tape tape = fbbt.tape
    cdef int choices = fbbt.run.space.discrete_count, r
    if tape.variable_count >= LARGE and tape.roughest <= LINEAR:
        return 0
    for r in tape.steps[:tape.step_count if terrain.rough else 0]:
        choices += hbbo_operations[tape.rows[r].operation].shape > SMOOTH
    return LATE if choices >= FEWEST_CHOICES else VERY_LATE if terrain.discrete else INFINITY
