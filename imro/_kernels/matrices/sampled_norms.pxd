from .matrix cimport Matrix


cdef inline double sampling_room(Matrix matrix) noexcept nogil:
    return 4.0 * matrix.n + 2 * matrix.m


cdef bint sample_looks_uneven(Matrix matrix, double* room) noexcept nogil
cdef void sample_squares(Matrix matrix, double* room) noexcept nogil
