from .certificate cimport Certificate
from ..runtime.common cimport Index, Terms
from ..matrices.matrix cimport Matrix
from ..matrices.dense_columns cimport Gram
from ..runtime.context cimport Part


cdef class Evaluation(Part):
    cdef Matrix matrix
    cdef Gram normal              # A'A, if it is worth its cost; else empty
    cdef bint rough               # A'A has only single precision
    cdef Terms terms
    cdef double least_weight
    cdef double l2
    cdef double* b
    cdef double* correlation      # A'b
    cdef double squared_target    # b'b
    cdef double* x
    cdef double* r
    cdef double* g                # A'r + l2 x
    cdef double* scratch          # of the length of x
    cdef double squared_residual
    cdef double rounding          # that the use of A'A adds to the gap
    cdef bint has_residual
    cdef bint surveyed

    cdef bint screens
    cdef double screened_at       # g holds for any lam from this one up
    cdef double* radius           # bounds the error of each entry of g
    cdef double* last_residual
    cdef Index* doubtful

    cdef void set_terms(self, Terms terms) noexcept nogil
    cdef bint leaves_free(self, double lam) noexcept nogil
    cdef const double* free_norms(self, double lam) noexcept nogil
    cdef void complete_residual(self) noexcept nogil
    cdef void set_target(self, const double* b) noexcept nogil
    cdef void check_range(self) noexcept nogil
    cdef void move_to_zero(self) noexcept nogil
    cdef void set_l2(self, double l2) noexcept nogil
    cdef void form_normal(self, bint rough) noexcept nogil
    cdef bint use_normal(self, double precision_needed) noexcept nogil
    cdef double spread_of_weights(self) noexcept nogil
    cdef void find_residual(self, Matrix columns, const double* coefficients) noexcept nogil
    cdef void find_gradient(self, double lam, const Index* needed, Index count) noexcept nogil
    cdef bint refresh_doubtful(self, double lam, const Index* needed, Index count) noexcept nogil
    cdef void forget_screening(self) noexcept nogil
    cdef Certificate certificate(self, double lam) noexcept nogil
