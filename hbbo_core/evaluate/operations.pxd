cdef extern from "hbbo_core/evaluate/operations.h" nogil:
    enum:   # the operations that some code treats apart
        HBBO_VARIABLE, HBBO_INPUT, HBBO_CONSTANT, HBBO_LOOKUP, HBBO_SELECT, HBBO_OPERATION_COUNT
        HBBO_ADD, HBBO_SUBTRACT, HBBO_MULTIPLY, HBBO_DIVIDE, HBBO_NEGATE
        HBBO_SQUARE, HBBO_WHOLE_POWER, HBBO_POWER, HBBO_SQRT, HBBO_CBRT, HBBO_HYPOT
        HBBO_EXP, HBBO_LOG, HBBO_LOG10, HBBO_LOG2, HBBO_POSITIVE
        HBBO_ABS, HBBO_SIGN, HBBO_FLOOR, HBBO_CEIL, HBBO_ROUND, HBBO_MOD, HBBO_MIN, HBBO_MAX
        HBBO_LESS, HBBO_LESS_EQUAL, HBBO_EQUAL, HBBO_NOT_EQUAL

    enum:   # shapes, each less regular than the one before
        FIXED "HBBO_FIXED"
        LINEAR "HBBO_LINEAR"
        SMOOTH "HBBO_SMOOTH"
        KINKED "HBBO_KINKED"
        STEPPED "HBBO_STEPPED"

    ctypedef struct Row "hbbo_row":
        int operation, a, b, c

    ctypedef struct hbbo_operation:
        const char* name
        int arity
        double cost
        int shape
        const char* formula
        int is_linear_in[2]

    const hbbo_operation hbbo_operations[]

    double hbbo_lookup(double place, const double* table, int length)
    double hbbo_apply(int operation, double a, double b, double c)
    void hbbo_slopes(int operation, double a, double b, double y, double* by_a, double* by_b)
    void hbbo_apply_block(
        int operation, int count, double* y, const double* a, const double* b, const double* c
    )
    void hbbo_apply_chain(int operation, int count, double* y, double a, const double* b, int stride)
    double hbbo_chain_rule(double slope, double tangent)
    void hbbo_tangent_block(
        int operation, int count, double* tangents, const double* y, const double* a, const double* b,
        const double* of_a, const double* of_b
    )


cdef inline int operand(const Row* row, int which) noexcept nogil:
    return row.a if which == 0 else row.b if which == 1 else row.c


cdef inline bint acts_linearly(Row row, const int* shape) noexcept nogil:
    # On its operands that are not FIXED.
    cdef const hbbo_operation* facts = &hbbo_operations[row.operation]
    return (
        facts.shape == LINEAR
        or facts.is_linear_in[0] and shape[row.b] == FIXED
        or facts.is_linear_in[1] and shape[row.a] == FIXED
    )
