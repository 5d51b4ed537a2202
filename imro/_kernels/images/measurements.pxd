cimport cython

from ..runtime.bulk cimport Bulk
from ..runtime.common cimport Index
from ..matrices.matrix cimport Matrix
from .pixels cimport Pixels


@cython.final
cdef class Measurements(Bulk):
    cdef Matrix matrix
    cdef Pixels pixels
    cdef const double* b
    cdef double size         # of b
    cdef double gain         # at most the norm of A
    cdef Index seen          # independent constant images that A does not map to zero
    cdef double* mixtures    # of the channels' constants, one for each
    cdef double* basis       # their images, which are orthonormal
    cdef double* pulls       # A' times those
    cdef bint has_pulls
    cdef double* other_image
    cdef double* reordered

    cdef void take(self, const double* b) noexcept nogil
    cdef void find_constants(self) noexcept nogil
    cdef void map_constant(self, Index channel, double level, double* image) noexcept nogil
    cdef void add_to_basis(self, double least) noexcept nogil
    cdef void forward(self, const double* x, double* out) noexcept nogil
    cdef void residual(self, const double* x, double* r) noexcept nogil
    cdef void adjoint(self, const double* r, double* g) noexcept nogil
    cdef void fit_constant(self, double* x, double* r) noexcept nogil
    cdef double pull_on(self, Index constant, const double* g) noexcept nogil
    cdef void cancel_sums(self, double* r, double* g) noexcept nogil
