cdef class Memory:
    # Zeroed, 64-byte aligned blocks that live as long as this object does.
    cdef void* last_block
    cdef char* chunk    # whose first `room` bytes are still free
    cdef size_t room

    cdef void* take(self, Py_ssize_t count, size_t size) except NULL
    cdef void* reserve(self, Py_ssize_t count, size_t size) except NULL     # not zeroed, and so not touched
    cdef double* doubles(self, Py_ssize_t count) except NULL
    cdef int* ints(self, Py_ssize_t count) except NULL
    cdef void* copy_of(self, object array, str dtype) except NULL


# A writable NumPy array over memory that `owner` keeps alive.
cdef object view(object owner, void* data, Py_ssize_t count, str dtype)

# A NumPy array with a copy of the numbers.
cdef object array_of(const double* data, object shape)

# Where a C-contiguous array keeps its numbers.
cdef void* address_of(object array) except? NULL
