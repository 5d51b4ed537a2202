from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer
from cpython.bytearray cimport PyByteArray_FromStringAndSize


cdef inline void* address(object array, Py_ssize_t size, bint writable=False) except? NULL:
    """The memory of a contiguous NumPy array of `size` bytes, for as long as the array lives; NULL for None.

    A typed memoryview would do, but acquiring one costs a noticeable part of a small solve.
    """
    cdef Py_buffer view
    if array is None:
        return NULL
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS | (PyBUF_WRITABLE if writable else 0))
    cdef void* data = view.buf
    cdef Py_ssize_t found = view.len
    PyBuffer_Release(&view)
    if found != size:
        raise ValueError(f"a kernel expected an array of {size} bytes, not {found}")
    return data


cdef inline object copy_of(const void* data, Py_ssize_t size):
    """Python code may keep or change what it is given, so it never sees the solver's own memory."""
    return PyByteArray_FromStringAndSize(<const char*>data, size)
