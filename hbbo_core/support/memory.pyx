"""Plain C memory with an owner, which is far cheaper to set up than NumPy arrays."""

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_FillInfo, PyBuffer_Release, PyObject_GetBuffer
from libc.stdlib cimport calloc, free, malloc
from libc.string cimport memcpy

import numpy as np

cdef enum:
    ALIGNMENT = 64
    CHUNK = 1024    # bytes. Smaller blocks are cut from chunks, since a search sets up a hundred of them.

cdef extern from *:
    """
    #ifdef __SANITIZE_ADDRESS__
    #define SANITIZED 1 /* it sees only an access that leaves a whole allocation */
    #else
    #define SANITIZED 0
    #endif
    """
    const bint SANITIZED

cdef double MOST_BYTES = 1e15   # more than any machine has, and far from overflowing a size


cdef class Memory:
    def __dealloc__(self):
        cdef void* block
        while self.last_block != NULL:
            block = self.last_block
            self.last_block = (<void**>block)[0]
            free(block)

    cdef void* take(self, Py_ssize_t count, size_t size) except NULL:
        if SANITIZED or not 0 <= <double>count * size < CHUNK:
            return _allocate(self, count, size, True)
        cdef size_t length = (count * size // ALIGNMENT + 1) * ALIGNMENT
        if length > self.room:
            self.chunk, self.room = <char*>_allocate(self, CHUNK, 1, True), CHUNK
        self.room -= length
        return self.chunk + self.room

    cdef void* reserve(self, Py_ssize_t count, size_t size) except NULL:
        return _allocate(self, count, size, False)

    cdef double* doubles(self, Py_ssize_t count) except NULL:
        return <double*>self.take(count, sizeof(double))

    cdef int* ints(self, Py_ssize_t count) except NULL:
        return <int*>self.take(count, sizeof(int))

    cdef void* copy_of(self, object array, str dtype) except NULL:
        array = np.ascontiguousarray(array, dtype)
        cdef size_t size = array.nbytes
        return memcpy(self.take(size, 1), address_of(array), size)


cdef void* _allocate(Memory memory, Py_ssize_t count, size_t size, bint zeroed) except NULL:
    cdef size_t total = count * size + sizeof(void*) + ALIGNMENT
    cdef void* block = NULL
    if 0 <= count and <double>count * size < MOST_BYTES:
        block = calloc(total, 1) if zeroed else malloc(total)
    if block == NULL:
        raise MemoryError(f"cannot allocate {count} items of {size} bytes")
    (<void**>block)[0] = memory.last_block
    memory.last_block = block
    return <void*>((<size_t>block + sizeof(void*) + ALIGNMENT - 1) // ALIGNMENT * ALIGNMENT)


cdef class _Window:
    cdef object owner
    cdef void* data
    cdef Py_ssize_t size

    def __getbuffer__(self, Py_buffer* buffer, int flags):
        PyBuffer_FillInfo(buffer, self, self.data, self.size, False, flags)


cdef object view(object owner, void* data, Py_ssize_t count, str dtype):
    cdef _Window window = _Window.__new__(_Window)
    element = np.dtype(dtype)
    window.owner, window.data, window.size = owner, data, count * element.itemsize
    return np.frombuffer(window, element)


cdef object array_of(const double* data, object shape):
    array = np.empty(shape)
    memcpy(address_of(array), data, array.nbytes)
    return array


cdef void* address_of(object array) except? NULL:
    cdef Py_buffer buffer
    PyObject_GetBuffer(array, &buffer, PyBUF_C_CONTIGUOUS)
    cdef void* address = buffer.buf
    PyBuffer_Release(&buffer)
    return address
