cimport cython

from ..runtime.bulk cimport Bulk
from .measurements cimport Measurements
from .pixels cimport Pixels
from .record cimport Record
from .variation_prox cimport VariationProx


cdef struct Point:
    double* x
    double* r
    double variation


@cython.final
cdef class Prover(Bulk):
    cdef Measurements data
    cdef Pixels pixels
    cdef Record record
    cdef VariationProx prox
    cdef double lam
    cdef bint is_exact     # the adjoint
    cdef double* mean_r
    cdef double* mean_g    # A' times that
    cdef double* mean_p
    cdef double* mean_pressure
    cdef double* r         # the dual point in the making
    cdef double* g
    cdef double* apart     # room for a residual,
    cdef double* spare     # and an image

    cdef bint begin(self, double lam, bint is_exact, const double* r, const double* g) noexcept nogil
    cdef void add_step(self, const double* r, const double* g, const double* p, const double* pressure,
                       double share) noexcept nogil
    cdef double balance_sums(self, const double* x) noexcept nogil
    cdef double bound_at(self, const Point* point, double scale, double slack) noexcept nogil
    cdef void prove(self, const Point* point) noexcept nogil
