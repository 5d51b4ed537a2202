"""The interface behind which every storage of A, and every working copy of its columns, stands."""

from libc.math cimport isfinite, sqrt

from ..runtime.common cimport larger
from ..runtime.context cimport NOT_FINITE
from ..runtime.simd cimport simd


cdef void scale_triangle(double** rows, const double* scale, Index first, Index count) noexcept nogil:
    """Make these rows of a Gram matrix those of the scaled columns."""
    cdef Index i
    for i in range(first, count):
        simd.multiply(rows[i], scale, rows[i], i + 1)
        simd.combine(scale[i], rows[i], 0, rows[i], rows[i], i + 1)


cdef class Matrix(Bulk):
    def __cinit__(self, *arguments):
        self.layers, self.further_work, self.held_share = 1, 1, 1

    cdef void forward(self, const double* x, double* out) noexcept nogil:
        """out = A @ x"""

    cdef void adjoint(self, const double* r, double* out) noexcept nogil:
        """out = A.T @ r"""

    cdef bint adjoint_of(self, const double* r, const Index* picks, Index count, double* out) noexcept nogil:
        """out[picks] = A[:, picks].T @ r. False, with nothing done, unless that beats the whole product."""
        return False

    cdef bint estimate_adjoint(self, Estimate job) noexcept nogil:
        """False, with nothing done, unless that costs much less than `adjoint_of`."""
        return False

    cdef bint bound_adjoint(self, const double* e, double* out) noexcept nogil:
        """out >= |A.T @ e|, without a pass. False, with nothing done, unless that beats `norms` times |e|."""
        return False

    cdef void forward_of(self, const double* x, const Index* picks, Index count, double* out) noexcept nogil:
        """As `forward`, for an x that is zero outside the picks."""
        self.forward(x, out)

    cdef void forward_many(self, const double* x, Index vectors, double* out) noexcept nogil:
        """As `forward`, for vectors that follow one another."""
        cdef Index k
        for k in range(vectors):
            self.forward(x + k * self.n, out + k * self.m)

    cdef void adjoint_many(self, const double* r, Index stride, Index vectors, const Index* picks, Index count,
                           double* out) noexcept nogil:
        """out[k * count + i] = A[:, picks[i]] @ r[k * stride:]. Without picks, count is n."""
        cdef Index k, i
        for k in range(vectors if picks == NULL else 0):
            self.adjoint(r + k * stride, out + k * count)
        for k in range(vectors if picks != NULL and self.reserve(&self.whole, self.n) else 0):
            if not self.adjoint_of(r + k * stride, picks, count, self.whole):
                self.adjoint(r + k * stride, self.whole)
            for i in range(count):
                out[k * count + i] = self.whole[picks[i]]

    cdef void residual(self, const double* x, const double* b, double* r, double* g) noexcept nogil:
        """r = A @ x - b, and g = A.T @ r unless g is NULL."""
        self.forward(x, r)
        self.combine(1, r, -1, b, r, self.m)
        if g != NULL:
            self.adjoint(r, g)

    cdef void normal(self, const double* x, const Index* picks, Index count, double* out) noexcept nogil:
        """out[picks] = A[:, picks].T @ A @ x, in one pass. Other entries may be written too."""

    cdef void round_trip(self, const RoundTrip* trip, const Index* picks, Index count) noexcept nogil:
        """Over A[:, picks], by whose columns the trip's vectors are numbered."""

    cdef double check_work(self) noexcept nogil:
        """Of finding which columns violate lam."""
        return self.product_work

    cdef double picked_work(self, Index count) noexcept nogil:
        """Of a product with this many of the columns."""
        return self.product_work

    cdef double fused_work(self, Index count) noexcept nogil:
        """As `normal_work`, for this many of the columns."""
        return 0

    cdef void survey(self, const double* b, double* out) noexcept nogil:
        """out = A.T @ b, in a first pass that also checks A and fills `norms`."""

    cdef bint survey_and_gram(self, const double* b, double* out, double** rows) noexcept nogil:
        """As `survey`, and `gram` on all of a few columns, in one pass. False if only the survey is accurate."""

    cdef void gram(self, const Index* picks, Index first, Index count, double** out) noexcept nogil:
        """out[i][j] = A[:, picks[i]] @ A[:, picks[j]], for first <= i < count and j <= i."""

    cdef void rough_gram(self, const double* roots, const double* means, const Index* picks, Index first,
                         Index count, double** out) noexcept nogil:
        """As `gram`, in a third of the time, from columns that are rounded to about four digits.

        Before that, pick i loses means[i], and each row is multiplied by its root. Any of the three may be NULL,
        and the roots and means must be for a matrix that weighs its own rows.
        """

    cdef void weighted_gram(self, const double* roots, const Index* picks, Index first, Index count,
                            double** out) noexcept nogil:
        """As `gram`, with each row multiplied by its root."""

    cdef bint weigh(self, const double* weights, double* sums, double* squares) noexcept nogil:
        """The weighted sums of the columns and of their squares. False, with nothing done, unless a copy."""
        return False

    cdef void add_outer_products(self, const Index* picks, Index count, double sign, double** out) noexcept nogil:
        """Add sign A[:, picks] @ A[:, picks].T to the lower triangle of out."""

    cdef void pack(self, const Index* picks, Index count, double* out, Index stride) noexcept nogil:
        """Write A[:, picks] as columns that lie `stride` apart."""

    cdef void append(self, Matrix source, const Index* picks, Index count) noexcept nogil:
        """Add source[:, picks] to a working copy."""

    cdef void keep(self, const Index* picks, Index count) noexcept nogil:
        """Reduce a working copy to these columns, which are listed in rising order."""

    cdef double eigenvalue_variance(self) noexcept nogil:
        """Of A'A with unit columns, after the survey. An estimate, or 1 if none is to be had cheaply."""
        return 1

    cdef bint may_be_uneven(self) noexcept nogil:
        """False if one product suggests that `estimate_norms` would find them all alike."""
        return True

    cdef void estimate_norms(self) noexcept nogil:
        """Fill in the `norms` that the first pass could not find, to within a small factor."""

    cdef void finish_norms(self) noexcept nogil:
        """Take the roots of the squares in `norms`. They are finite only if all of A is."""
        cdef Index j
        if not isfinite(simd.largest(self.norms, self.n)):
            self.context.halt(NOT_FINITE)
        for j in range(self.n):
            self.norms[j] = sqrt(larger(self.norms[j], SMALLEST_NORM * SMALLEST_NORM))
