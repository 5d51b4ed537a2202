from ..runtime.common cimport Index
from ..matrices.matrix cimport Matrix
from ..runtime.context cimport Part


cdef class Quadratic(Part):
    cdef void* matrix
    cdef bint is_gram
    cdef const double* scale
    cdef double l2
    cdef Index m, n
    cdef Index length              # of an image
    cdef double* x
    cdef double* g
    cdef double* r                 # unused with a Gram matrix
    cdef double squared_residual   # the l2 term included
    cdef double* trial             # the proposed x; after a step, the previous one
    cdef double* d                 # the proposed or last step
    cdef double* image_d
    cdef double* gradient_change   # H d; with a Gram matrix, image_d is that
    cdef double curvature          # d'Hd
    cdef bint has_direction
    cdef double* scaled

    cdef bint bind(self, Matrix matrix, bint is_gram, const double* scale, double l2) noexcept nogil
    cdef void set_residual(self, const double* r, double squared_residual) noexcept nogil
    cdef void image(self, const double* v, double* out) noexcept nogil
    cdef double inner(self, const double* a, const double* image_a, const double* image_b) noexcept nogil
    cdef double along_step(self, const double* a) noexcept nogil
    cdef bint take_step(self, double change) noexcept nogil
    cdef void gradient_from_residual(self) noexcept nogil
