from ..runtime.bulk cimport Bulk
from ..runtime.common cimport Index, Terms
from ..matrices.matrix cimport Matrix
from .certificate cimport Certificate
from .screening cimport Screening


# A change of x on a working set.
cdef struct Move:
    const Index* columns        # all that x uses, or used before
    Index count
    const double* coefficients  # x on those columns
    bint has_copy               # of just those columns
    bint has_violators          # some of them had only just entered
    double value, penalty       # the objective's terms, as the model on the working set has them
    double objective            # before the move
    double lam, tol
    const double* slopes        # the model's A'r on those columns, if the end is still far; else NULL
    const double* residual      # and its r, if it has one


cdef class FullProblem(Bulk):
    cdef Matrix matrix
    cdef Terms terms
    cdef double least_weight
    cdef double l2
    cdef bint is_quadratic
    cdef bint surveyed            # A has been checked, and its norms found
    cdef double constant          # to be added to the objective when that is reported
    cdef bint single              # x is rounded to float32 before it is certified

    cdef double* x
    cdef double value             # of the loss
    cdef double value_at_zero
    cdef double* r                # the loss's gradient in A x
    cdef double* g                # A'r + l2 x
    cdef double* scratch          # of the length of x
    cdef bint is_estimate         # value and g can choose a working set, but prove nothing
    cdef double screened_at       # g proves something only for a lam from this one up
    cdef double stray             # g belongs to a residual within this distance of r
    cdef Index estimates          # in a row
    cdef Screening screening

    cdef void* curvature          # a Matrix whose `gram` gives entries of the loss's Hessian
    cdef Index curvature_version  # changes when those entries do
    cdef bint stores_hessian      # they are looked up, and passes over A are rare
    cdef bint is_rough            # they come from a rounded A

    cdef void set_terms(self, Terms terms, bint single) noexcept nogil
    cdef void set_l2(self, double l2) noexcept nogil
    cdef bint hides_gradient(self) noexcept nogil
    cdef bint leaves_free(self, double lam) noexcept nogil
    cdef const double* free_norms(self, double lam) noexcept nogil
    cdef void evaluate(self, const double* x) noexcept nogil
    cdef void place(self, const double* x) noexcept nogil
    cdef void finish_gradient(self, double screened_at) noexcept nogil
    cdef void follow_residual(self, const Move* move, Matrix copy, const double* known) noexcept nogil
    cdef bint screen(self, const Move* move, Matrix copy, const double* known) noexcept nogil
    cdef bint estimate_serves(self, const Move* move) noexcept nogil
    cdef void sharpen(self, const Index* columns, Index first, Index count, Matrix copy) noexcept nogil

    cdef void* model_on(self, void* products, const Index* columns) noexcept nogil
    cdef const double* model_norms(self, bint of_all) noexcept nogil
    cdef void write_intercept(self, double* out) noexcept nogil
    cdef void set_target(self, const double* b) noexcept nogil
    cdef void move_to_zero(self) noexcept nogil
    cdef void refresh(self) noexcept nogil
    cdef void follow(self, const Move* move, Matrix copy) noexcept nogil
    cdef bint predict(self, double last_lam, double lam, double tol, bint on_face) noexcept nogil
    cdef void complete_residual(self) noexcept nogil
    cdef void write_residual(self, double factor, double* out) noexcept nogil
    cdef void expect_passes(self, double passes, double lacking, double lam, double solved) noexcept nogil
    cdef Certificate certificate(self, double lam) noexcept nogil
    cdef bint has_run_away(self, double lam, double objective) noexcept nogil
    cdef double gap_at_zero(self, double lam) noexcept nogil
    cdef double rounding_of_value(self, double precision, bint with_x) noexcept nogil
