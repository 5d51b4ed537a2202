cimport cython

from ..runtime.common cimport Index
from ..matrices.dense_columns cimport GramMatrix
from ..matrices.matrix cimport Matrix
from .full_problem cimport FullProblem, Move
from .segment cimport Segment
from .span cimport Span


@cython.final
cdef class LeastSquares(FullProblem):
    cdef const double* b
    cdef double* correlation      # A'b
    cdef bint has_residual, is_at_zero
    cdef Segment segment
    cdef bint is_predicted        # x has come from that
    cdef Span span

    cdef GramMatrix gram          # A'A, if it is worth its cost
    cdef double longest           # the largest norm of a column
    cdef double spread            # the largest finite weight, over the least for each root of a block's size
    cdef double rounding          # that the use of A'A adds to the gap
    cdef double* anchor_x
    cdef double* anchor_g         # without the l2 term
    cdef double anchor_value, anchor_lam, anchor_shortfall

    cdef void expect_path(self, const double* lams, Index count) noexcept nogil
    cdef bint takes_gram_at_once(self) noexcept nogil
    cdef void check_range(self, double target) noexcept nogil
    cdef void find_residual(self, Matrix columns, const double* coefficients, double* g) noexcept nogil
    cdef bint needs_most_columns(self, const Move* move) noexcept nogil
    cdef void find_residual_after(self, const Move* move, Matrix copy) noexcept nogil
    cdef bint follow_model(self, const Move* move, Matrix copy) noexcept nogil
    cdef bint follow_in_span(self, const Move* move, Matrix copy) noexcept nogil
    cdef void take_stray_gradient(self, double stray) noexcept nogil
    cdef void take_residual(self) noexcept nogil
    cdef void consider_gram(self, double passes) noexcept nogil
    cdef bint gram_pays(self, double passes, bint is_rough) noexcept nogil
    cdef void form_gram(self, bint is_rough) noexcept nogil
    cdef void use_gram(self, bint is_rough) noexcept nogil
    cdef void anchor(self, bint at_zero) noexcept nogil
    cdef void follow_from_anchor(self) noexcept nogil
    cdef double rounding_of(self, const Move* move, double growth, double stray) noexcept nogil
    cdef bint follow_by_gram(self, const Move* move) noexcept nogil
    cdef void follow_segment(self, double lam, double tol) noexcept nogil
    cdef void follow_roughly(self, const Move* move) noexcept nogil
