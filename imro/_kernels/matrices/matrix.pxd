from ..runtime.bulk cimport Bulk
from ..runtime.common cimport Index


cdef extern from * nogil:
    """
    #define IMRO_SMALLEST_NORM 1e-140
    """
    # Column norms are raised to this, so that one whose squares underflow is still bounded from above.
    const double SMALLEST_NORM "IMRO_SMALLEST_NORM"


# Makes coefficients for some columns from their inner products. Threads call it at once, on different columns.
ctypedef void (*Reply)(void* owner, Index first, Index last) noexcept nogil


# A pass that multiplies each column by a vector, and then by the reply to that, while it is still in the cache.
cdef struct RoundTrip:
    const double* r
    double* sums                # A'r
    Reply reply
    void* owner
    const double* coefficients  # that the reply writes
    double* image               # A times those


# What an estimate of A'r reads and writes.
cdef struct Estimate:
    const double* r
    const Index* picks  # the columns that are wanted; others may be written too
    Index count
    double* g
    double* radius      # bounds the error of each entry


cdef class Matrix(Bulk):
    cdef Index m, n
    cdef Index layers         # equal parts of the rows, of which a column touches only one
    cdef bint is_full         # the caller's A, not a working copy
    cdef bint skips_zeros     # a product with a sparse vector costs less
    cdef bint picks_columns   # adjoint_of() can work
    cdef bint has_gram        # gram() works
    cdef bint has_rough_gram  # and so does rough_gram()
    cdef bint has_weighted_gram
    cdef bint surveys_gram    # survey_and_gram() works
    cdef bint wants_coarse    # the survey may prepare for estimate_adjoint()
    cdef bint costly_columns  # a column costs a whole product, and has no known norm until then
    cdef double precision     # of products
    cdef double column_precision  # of a copy of a column; 0 if that is exact
    cdef double product_work  # of one product
    cdef double normal_work   # of normal(), if that costs less than two products; else 0
    cdef double trip_work     # the same for round_trip()
    cdef double further_work  # of each further vector in the same pass, as a share of the first
    cdef double entry_work    # of one Gram entry
    cdef double outer_work    # of one column in add_outer_products()
    cdef double size          # in bytes
    cdef double held_share    # of its columns, that a working copy stores
    cdef double* norms
    cdef double* whole        # room for a product of which only some entries are wanted

    cdef void forward(self, const double* x, double* out) noexcept nogil
    cdef void adjoint(self, const double* r, double* out) noexcept nogil
    cdef bint adjoint_of(self, const double* r, const Index* picks, Index count, double* out) noexcept nogil
    cdef bint estimate_adjoint(self, Estimate job) noexcept nogil
    cdef bint bound_adjoint(self, const double* e, double* out) noexcept nogil
    cdef void forward_of(self, const double* x, const Index* picks, Index count, double* out) noexcept nogil
    cdef void forward_many(self, const double* x, Index vectors, double* out) noexcept nogil
    cdef void adjoint_many(self, const double* r, Index stride, Index vectors, const Index* picks, Index count,
                           double* out) noexcept nogil
    cdef void residual(self, const double* x, const double* b, double* r, double* g) noexcept nogil
    cdef void normal(self, const double* x, const Index* picks, Index count, double* out) noexcept nogil
    cdef void round_trip(self, const RoundTrip* trip, const Index* picks, Index count) noexcept nogil
    cdef double check_work(self) noexcept nogil
    cdef double picked_work(self, Index count) noexcept nogil
    cdef double fused_work(self, Index count) noexcept nogil
    cdef void survey(self, const double* b, double* out) noexcept nogil
    cdef bint survey_and_gram(self, const double* b, double* out, double** rows) noexcept nogil
    cdef void gram(self, const Index* picks, Index first, Index count, double** out) noexcept nogil
    cdef void rough_gram(self, const double* roots, const double* means, const Index* picks, Index first,
                         Index count, double** out) noexcept nogil
    cdef void weighted_gram(self, const double* roots, const Index* picks, Index first, Index count,
                            double** out) noexcept nogil
    cdef bint weigh(self, const double* weights, double* sums, double* squares) noexcept nogil
    cdef void add_outer_products(self, const Index* picks, Index count, double sign, double** out) noexcept nogil
    cdef void pack(self, const Index* picks, Index count, double* out, Index stride) noexcept nogil
    cdef void append(self, Matrix source, const Index* picks, Index count) noexcept nogil
    cdef void keep(self, const Index* picks, Index count) noexcept nogil
    cdef double eigenvalue_variance(self) noexcept nogil
    cdef bint may_be_uneven(self) noexcept nogil
    cdef void estimate_norms(self) noexcept nogil
    cdef void finish_norms(self) noexcept nogil


cdef void scale_triangle(double** rows, const double* scale, Index first, Index count) noexcept nogil
