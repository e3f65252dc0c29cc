# The instruction sets that the loop is compiled for, numbered as in dispatch.h.
from libc.stdlib cimport getenv


cdef extern from "hbbo_core/support/dispatch.h":
    int widest_path "hbbo_widest_path" ()


cdef inline tuple path_names():
    return "baseline", "avx2", "avx512"


cdef inline int chosen_path() except -1:
    # The widest that this CPU has, and that HBBO_INSTRUCTIONS allows.
    cdef const char* limit = getenv("HBBO_INSTRUCTIONS")
    if limit == NULL or limit[0] == 0:
        return widest_path()
    name = limit.decode("ascii", "replace")
    if name not in path_names():
        raise ValueError(f"HBBO_INSTRUCTIONS must be one of {', '.join(path_names())}, not {name!r}")
    return min(widest_path(), path_names().index(name))
