cimport cython

from ..runtime.common cimport Index
from ..runtime.context cimport Component
from .measurements cimport Measurements
from .pixels cimport Pixels


@cython.final
cdef class WaveMetric(Component):
    cdef Measurements data
    cdef Pixels pixels
    cdef bint is_flat      # M is the identity
    cdef double base       # otherwise, A'A is about this times M
    cdef double* gains     # the eigenvalues of M, which are at least 1
    cdef double* low_pass  # those of I - inverse(M)
    cdef double* energies  # two for each band

    cdef void estimate(self, double* r, double* u, double* image) noexcept nogil
    cdef Index add_energies(self, const double* u, const double* image) noexcept nogil
    cdef Index first_band(self, Index line) noexcept nogil
    cdef void take_gains(self, Index bands) noexcept nogil
    cdef void multiply(self, double* x) noexcept nogil
    cdef void keep_low(self, double* x) noexcept nogil
