from ..runtime.bulk cimport Bulk
from ..runtime.common cimport Index
from ..runtime.context cimport Report
from .pixels cimport Picture, Pixels
from .record cimport Record
from .variation_prox cimport VariationProx


cdef class ImageMethod(Bulk):
    cdef Pixels pixels
    cdef Record record
    cdef VariationProx prox
    cdef double lam
    cdef bint can_prove

    cdef void solve(self, const Picture* picture, const double* b, double lam, const double* x0, double tol,
                    bint single) noexcept nogil
    cdef bint is_in_range(self, const Picture* picture, const double* b) noexcept nogil
    cdef void round_to_single(self) noexcept nogil
    cdef Report answer(self, double* x, double* dual) noexcept nogil

    cdef Index rows(self) noexcept nogil
    cdef double take_data(self, const double* b) noexcept nogil
    cdef void run(self, const double* x0) noexcept nogil
    cdef double objective_at(self, double* x) noexcept nogil
    cdef void write_dual(self, double* out) noexcept nogil
