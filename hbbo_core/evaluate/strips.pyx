"""A loop over data is stamped out one operation at a time, so each operation's rows lie side by side.

Such a strip is a loop again in generated C, and here it is vectorised across the data for a single point.
Strips are found in the rows themselves, so a Program stays one flat list, whoever has made or altered it.
"""

from hbbo_core.evaluate.operations cimport (
    HBBO_LOOKUP, HBBO_WHOLE_POWER, hbbo_apply_block, hbbo_apply_chain, hbbo_operations, hbbo_tangent_block,
    operand,
)
from hbbo_core.support.memory cimport Memory

cdef enum:
    CHUNK = 256     # rows at a time, for an operand that has to be repeated

cdef double[CHUNK] ZEROS


cdef int find_strips(const Row* rows, int row_count, Strip* strips) except -1:
    cdef Memory memory = Memory()
    cdef int* ends = memory.ints(row_count)     # of the strip that a row is in, or 0
    cdef int first = 0, count = 0, r
    cdef Strip strip
    while first + SHORTEST_STRIP <= row_count:
        strip = _strip_from(rows, first, row_count, ends)
        if strip.count < SHORTEST_STRIP:
            first += max(strip.count - 1, 1)
            continue
        for r in range(first, first + strip.count):
            ends[r] = first + strip.count
        strips[count], count, first = strip, count + 1, first + strip.count
    return count


cdef inline Strip _strip_from(const Row* rows, int first, int end, const int* ends) noexcept:
    cdef const Row* head = rows + first
    cdef int arity = hbbo_operations[head.operation].arity, k
    cdef Strip strip
    strip.first, strip.count = first, 1
    if head.operation != head[1].operation or head.operation == HBBO_LOOKUP:
        return strip
    for k in range(3):
        strip.strides[k] = operand(head + 1, k) != operand(head, k)
        if k == 0 and arity == 2 and head[1].a == first:
            strip.strides[k] = CHAINED
        elif arity and strip.strides[k]:
            end = min(end, first + ends[operand(head, k)] - operand(head, k))
    if head.operation == HBBO_WHOLE_POWER and strip.strides[1]:
        return strip
    while first + strip.count < end and _follows(&strip, head, strip.count):
        strip.count += 1
    return strip


cdef inline bint _follows(const Strip* strip, const Row* head, int i) noexcept:
    cdef int a = strip.first + i - 1 if strip.strides[0] == CHAINED else head.a + i * strip.strides[0]
    return (
        head[i].operation == head.operation and head[i].a == a
        and head[i].b == head.b + i * strip.strides[1] and head[i].c == head.c + i * strip.strides[2]
    )


cdef void compute_strip(const Strip* strip, Row row, double* values) noexcept nogil:
    cdef double[3][CHUNK] repeats
    cdef const double* sources[3]
    cdef double* results = values + strip.first
    cdef int done = 0, k
    if strip.strides[0] == CHAINED:
        hbbo_apply_chain(row.operation, strip.count, results, values[row.a], values + row.b, strip.strides[1])
        return
    for k in range(3):
        sources[k] = _source(values + operand(&row, k), strip.strides[k], repeats[k])
    while done < strip.count:
        hbbo_apply_block(
            row.operation, min(strip.count - done, CHUNK), results + done, sources[0], sources[1], sources[2]
        )
        for k in range(3):
            sources[k] += CHUNK * strip.strides[k]
        done += CHUNK


cdef void carry_tangents(const Strip* strip, Row row, const double* values, double* tangents) noexcept nogil:
    cdef double[4][CHUNK] repeats
    cdef const double* sources[4]   # the values of a and b, and then their tangents
    cdef int arity = hbbo_operations[row.operation].arity, first = strip.first, k
    for k in range(4):
        sources[k] = (values if k < 2 else tangents) + operand(&row, k % arity)
        sources[k] = _source(sources[k], strip.strides[k % arity], repeats[k])
    while first < strip.first + strip.count:
        hbbo_tangent_block(
            row.operation, min(strip.first + strip.count - first, CHUNK), tangents + first, values + first,
            sources[0], sources[1], sources[2], sources[3],
        )
        for k in range(4):
            sources[k] += CHUNK * strip.strides[k % arity]
        first += CHUNK


cdef void pass_adjoints(
    const Strip* strip, Row row, int count, int which, const double* values, double* adjoints
) noexcept nogil:
    cdef double[2][CHUNK] repeats
    cdef double[CHUNK] shares
    cdef const double* a = _source(values + row.a, strip.strides[0], repeats[0])
    cdef const double* b = _source(values + row.b, strip.strides[1], repeats[1])
    cdef double* target = adjoints + operand(&row, which)
    cdef double* own
    cdef int done = 0, size, i
    while done < count:
        size, own = min(count - done, CHUNK), adjoints + strip.first + done
        hbbo_tangent_block(
            row.operation, size, shares, values + strip.first + done, a + done * strip.strides[0],
            b + done * strip.strides[1], &ZEROS[0] if which else own, own if which else &ZEROS[0],
        )
        if strip.strides[which]:
            for i in range(size):
                target[done + i] += shares[i]
        else:
            target[0] += _sum(shares, size)
        done += size


cdef inline double _sum(const double* terms, int count) noexcept nogil:
    cdef double total = 0
    cdef int i
    for i in range(count):
        total += terms[i]
    return total


cdef inline const double* _source(const double* first, int stride, double* repeats) noexcept nogil:
    cdef int i
    for i in range(0 if stride else CHUNK):
        repeats[i] = first[0]
    return first if stride else repeats


def strips_of(code):
    """Return the first row, the length and the three strides of each strip in a sound Program's code."""
    cdef Memory memory = Memory()
    cdef Strip* strips = <Strip*>memory.take(len(code) // SHORTEST_STRIP, sizeof(Strip))
    cdef int count = find_strips(<Row*>memory.copy_of(code, "int32"), len(code), strips)
    return [(strip.first, strip.count, tuple(strip.strides)) for strip in strips[:count]]
