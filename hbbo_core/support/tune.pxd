from libc.stdlib cimport getenv, atof
cdef inline double T(const char* name, double default) noexcept nogil:
    cdef char* v = getenv(name)
    return default if v == NULL else atof(v)
