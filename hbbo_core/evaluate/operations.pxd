cdef extern from "hbbo_core/evaluate/operations.h" nogil:
    enum:
        HBBO_VARIABLE, HBBO_INPUT, HBBO_CONSTANT, HBBO_LOOKUP, HBBO_OPERATION_COUNT
        HBBO_ADD, HBBO_SUBTRACT, HBBO_MULTIPLY, HBBO_DIVIDE, HBBO_NEGATE, HBBO_SQUARE, HBBO_WHOLE_POWER
        HBBO_POWER, HBBO_SQRT, HBBO_CBRT, HBBO_EXP, HBBO_LOG, HBBO_LOG10, HBBO_LOG2, HBBO_SIN, HBBO_COS
        HBBO_ASIN, HBBO_ACOS, HBBO_ATAN, HBBO_ATAN2, HBBO_SINH, HBBO_TANH, HBBO_ASINH, HBBO_ACOSH, HBBO_ATANH
        HBBO_ERF, HBBO_HYPOT
        HBBO_ABS, HBBO_SIGN, HBBO_FLOOR, HBBO_CEIL, HBBO_ROUND, HBBO_MOD, HBBO_MIN, HBBO_MAX
        HBBO_LESS, HBBO_LESS_EQUAL, HBBO_EQUAL, HBBO_NOT_EQUAL, HBBO_SELECT

    ctypedef struct hbbo_operation:
        const char* name
        int arity
        double cost
        const char* formula

    const hbbo_operation hbbo_operations[]

    double hbbo_lookup(double place, const double* table, int length)
    double hbbo_apply(int operation, double a, double b, double c)
    void hbbo_slopes(int operation, double a, double b, double y, double* by_a, double* by_b)
    void hbbo_apply_block(
        int operation, int count, double* y, const double* a, const double* b, const double* c
    )
