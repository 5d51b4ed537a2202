"""The loss |A x - b|^2 / 2.

Where A'A costs less than the passes over A would, the gradient follows from it, as a change from the anchor: an x
at which the gradient was exact. With a rough A'A the error shrinks with that change, so each new anchor refines x.
"""

cimport cython
from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, fabs, isfinite, sqrt
from libc.string cimport memcpy, memset

from ..runtime.common cimport Terms, block_start, larger, picked, smaller
from ..runtime.context cimport NOT_FINITE, OUT_OF_RANGE, PLAIN_WHEN_SMALL, RICH_SURVEY, RUNNING, Context
from ..runtime.costs cimport BLOCK_ENTRIES, TALL
from ..runtime.simd cimport simd
from ..matrices.joint_gram cimport empty_gram
from .certificate cimport Certificate, certify, penalty_gap, shortfall
from .forecast cimport gram_is_cheap, gram_price, looks_dense, rough_gram_serves
from .screening cimport Screening

# Outside these, the squares of the data, or of small fractions of them, leave the range of a double.
cdef double LEAST_TARGET = 1e-120
cdef double LEAST = 1e-135
cdef double GREATEST = 1e140

cdef double LEAST_PASSES = 6         # whose work a solve with a dense answer is expected to take
cdef double PASSES_A_LAM = 0.5       # on a path, most passes can skip most columns,
cdef double PASSES_IF_DENSE = 3      # unless most of them enter
cdef double ROUNDINGS = 16           # allowed for in a sum,
cdef double ROWS_A_ROUNDING = 2048   # and in A'A one more for so many rows: equal terms all round the same way
cdef double ROUNDING_SHARE = 0.1     # of the tolerance, that the rounding of A'A may take,
cdef double LOOSEST_ROUNDING = 1e-6  # or of this
cdef double STRAY_MARGIN = 30        # left for a segment to magnify the error of a gradient from the span
cdef double REFINEMENT = 0.1         # of the shortfall, from one anchor to the next, if a rough A'A is good enough


cdef inline bint in_range(double size) noexcept nogil:
    return LEAST < size < GREATEST


@cython.final
cdef class LeastSquares(FullProblem):
    def __init__(self, Context context, Matrix matrix not None):
        self.matrix, self.curvature, self.is_quadratic = matrix, <void*>matrix, True
        self.gram, self.screening = empty_gram(context, matrix), Screening(context, matrix)
        self.segment, self.span = Segment(context), Span(context, matrix)

    cdef void set_terms(self, Terms terms, bint single) noexcept nogil:
        cdef double least = INFINITY, most = 0, weight
        cdef Index block
        FullProblem.set_terms(self, terms, single)
        for block in range(0 if terms.weights == NULL else terms.n_blocks):
            weight = terms.weights[block]
            if 0 < weight < INFINITY:
                # The errors in a block's entries of g add up in its norm.
                least = smaller(least, weight / sqrt(block_start(&terms, block + 1) - block_start(&terms, block)))
                most = larger(most, weight)
        self.spread = larger(most / least, 1)

    cdef void set_target(self, const double* b) noexcept nogil:
        cdef Index m = self.matrix.m, n = self.matrix.n
        if not (self.reserve(&self.r, m) and self.reserve(&self.correlation, n) and self.reserve(&self.x, n)
                and self.reserve(&self.g, n) and self.reserve(&self.scratch, n)):
            return
        self.b, self.value_at_zero = b, 0.5 * self.dot(b, b, m)
        cdef double size = sqrt(self.value_at_zero) if in_range(self.value_at_zero) else simd.largest(b, m)
        if not isfinite(size):
            self.context.halt(NOT_FINITE)
        elif self.surveyed:
            self.matrix.adjoint(self.b, self.correlation)
        elif self.takes_gram_at_once():
            self.gram.fill_by_survey(self.matrix, self.b, self.correlation)
            if self.gram.n > 0:
                self.use_gram(False)
        else:
            self.matrix.survey(self.b, self.correlation)
        if self.context.failed():
            return
        if not self.surveyed:
            self.surveyed, self.longest = True, simd.largest(self.matrix.norms, n)
        self.check_range(size)
        self.move_to_zero()

    cdef bint takes_gram_at_once(self) noexcept nogil:
        """Whether any step would call for the exact A'A, and A is too large to stay in the caches until then."""
        if self.stores_hessian or self.context.disabled & RICH_SURVEY or not self.matrix.surveys_gram:
            return False
        return self.matrix.m >= TALL * self.matrix.n and gram_is_cheap(self.matrix) and (
            self.matrix.size > sizeof(double) * BLOCK_ENTRIES or self.context.disabled & PLAIN_WHEN_SMALL)

    cdef void check_range(self, double target) noexcept nogil:
        cdef double correlation = simd.largest(self.correlation, self.matrix.n)
        cdef bint fits = not 0 < target < LEAST_TARGET and target < GREATEST
        if correlation != 0:
            # These are about the sizes of x, and of A g, which working sets avoid by scaling the columns.
            fits &= in_range(correlation) and in_range(target * (target / correlation)) and (
                not self.matrix.costly_columns or in_range(correlation * (correlation / target)))
        if not fits:
            self.context.halt(OUT_OF_RANGE)

    cdef void expect_path(self, const double* lams, Index count) noexcept nogil:
        """A tall matrix may as well form A'A at once, if most columns are pulled harder than the least lam."""
        cdef double least = INFINITY, share = 0
        cdef Index n = self.matrix.n, k
        for k in range(count):
            least = smaller(least, lams[k])
        for k in range(n if self.matrix.m >= TALL * n else 0):
            share += (fabs(self.correlation[k]) > least) / <double>n
        self.consider_gram((PASSES_A_LAM + PASSES_IF_DENSE * share * share) * count)

    cdef void move_to_zero(self) noexcept nogil:
        memset(self.x, 0, self.matrix.n * sizeof(double))
        simd.combine(-1, self.correlation, 0, self.x, self.g, self.matrix.n)
        self.value, self.anchor_shortfall = self.value_at_zero, INFINITY
        self.is_at_zero, self.has_residual = True, False
        self.rounding = self.stray = self.screened_at = self.estimates = self.is_estimate = 0
        self.is_predicted = self.segment.count = self.screening.is_wary = 0
        if self.screening.is_on:
            self.complete_residual()
            self.screening.restart(self.r, self.g)
        if self.stores_hessian:
            self.anchor(True)

    cdef void refresh(self) noexcept nogil:
        self.find_residual(self.matrix, self.x, self.g)
        self.finish_gradient(0)
        if self.is_rough:
            self.anchor(False)

    cdef void follow(self, const Move* move, Matrix copy) noexcept nogil:
        if self.is_rough:
            self.follow_roughly(move)
        elif self.stores_hessian and self.follow_by_gram(move):
            return
        elif self.follow_model(move, copy):
            return
        elif self.needs_most_columns(move):
            self.refresh()
        else:
            self.find_residual_after(move, copy)
            if not self.follow_in_span(move, copy):
                self.follow_residual(move, copy, NULL)

    cdef bint needs_most_columns(self, const Move* move) noexcept nogil:
        return not move.has_copy and 2 * self.matrix.picked_work(move.count) > self.matrix.product_work

    cdef void find_residual_after(self, const Move* move, Matrix copy) noexcept nogil:
        if move.has_copy:
            self.find_residual(copy, move.coefficients, NULL)
        else:
            self.find_residual(self.matrix, self.x, NULL)

    cdef bint follow_model(self, const Move* move, Matrix copy) noexcept nogil:
        """Its r and g have drifted, but can choose the next columns. False if exact ones are needed after all."""
        cdef Index estimates = self.estimates
        if (move.slopes == NULL or self.context.observer != NULL or self.context.outcome != RUNNING
                or self.leaves_free(move.lam) or (move.residual == NULL and self.needs_most_columns(move))):
            return False
        if move.residual == NULL:
            self.find_residual_after(move, copy)
        else:
            self.assign(self.r, move.residual, self.matrix.m)
            self.take_residual()
        self.follow_residual(move, copy, move.slopes)
        if self.screened_at > 0:
            self.screening.distrust(move.columns, move.count)
        if self.is_estimate:
            return True
        self.estimates = estimates
        return self.estimate_serves(move)

    cdef bint follow_in_span(self, const Move* move, Matrix copy) noexcept nogil:
        """As `follow_residual`, on a path. False, with nothing done, if the span is of no use."""
        if self.segment.count == 0 or self.single or self.leaves_free(move.lam) or not self.span.split(self.r):
            return False
        if self.rounding_of(move, ROUNDINGS, STRAY_MARGIN * self.span.beyond) == INFINITY:
            if self.screen(move, copy, NULL):
                return True
            self.span.extend(self.r)
        self.span.write_gradient(self.g)
        self.take_stray_gradient(self.span.beyond)
        self.rounding = self.rounding_of(move, ROUNDINGS, self.stray) if self.stray > 0 else 0
        return True

    cdef void take_stray_gradient(self, double stray) noexcept nogil:
        self.finish_gradient(0)
        self.stray = stray
        if stray > 0:
            self.screening.blur(stray)

    cdef void find_residual(self, Matrix columns, const double* coefficients, double* g) noexcept nogil:
        """From A and x, or from a copy of the columns that x uses and its entries there. g may be NULL."""
        columns.residual(coefficients, self.b, self.r, g)
        self.take_residual()

    cdef void take_residual(self) noexcept nogil:
        """Once r has been written."""
        self.value, self.has_residual, self.is_at_zero = 0.5 * self.dot(self.r, self.r, self.matrix.m), True, False

    cdef void complete_residual(self) noexcept nogil:
        if self.is_at_zero and not self.has_residual:
            self.combine(-1, self.b, 0, self.b, self.r, self.matrix.m)
            self.has_residual = True
        elif not self.has_residual:
            self.find_residual(self.matrix, self.x, NULL)

    cdef void write_residual(self, double factor, double* out) noexcept nogil:
        if self.has_residual or self.is_at_zero:
            self.combine(-factor if self.is_at_zero else factor, self.b if self.is_at_zero else self.r, 0, self.b,
                         out, self.matrix.m)
        else:
            self.matrix.forward(self.x, out)
            self.combine(factor, out, -factor, self.b, out, self.matrix.m)

    cdef void finish_gradient(self, double screened_at) noexcept nogil:
        self.rounding, self.is_predicted = 0, False
        FullProblem.finish_gradient(self, screened_at)

    cdef void expect_passes(self, double passes, double lacking, double lam, double solved) noexcept nogil:
        """Of a tall A, a sparse answer takes too few rounds for them to count."""
        # The certificate at lam = 0 needs the exact Gram matrix, and so does a path that is to make no passes.
        cdef bint is_rough = lam + self.l2 > 0 and self.segment.count == 0 and rough_gram_serves(self.matrix)
        if self.matrix.m < TALL * self.matrix.n:
            self.consider_gram(0)
        elif is_rough and self.is_rough:
            # Where the rough one is good enough, only many further solves justify forming A'A again.
            if self.gram_pays(0, False):
                self.form_gram(False)
        elif self.gram_pays(LEAST_PASSES + passes + lacking, is_rough) and (
                self.gram_pays(lacking, is_rough) or self.context.disabled & PLAIN_WHEN_SMALL
                or looks_dense(self, lam, solved, self.is_at_zero)):
            self.form_gram(is_rough)

    cdef void consider_gram(self, double passes) noexcept nogil:
        if self.gram_pays(LEAST_PASSES + passes, False):
            self.form_gram(False)

    cdef bint gram_pays(self, double passes, bint is_rough) noexcept nogil:
        """Whether A'A is still to be had for less than these passes over A, and as many as have been made."""
        return (self.is_rough or not self.stores_hessian) and (
            gram_price(self.matrix, is_rough) < passes + self.context.n_products)

    cdef void form_gram(self, bint is_rough) noexcept nogil:
        self.gram.fill(self.matrix, is_rough)
        self.use_gram(is_rough)

    cdef void use_gram(self, bint is_rough) noexcept nogil:
        """Once it has been filled or borrowed, or that has failed."""
        self.curvature_version += is_rough or self.is_rough
        self.stores_hessian = self.gram.n > 0
        self.curvature = <void*>self.gram if self.stores_hessian else <void*>self.matrix
        self.is_rough, self.screening.is_on = is_rough and self.stores_hessian, False
        if self.surveyed:
            self.anchor(True)

    cdef void anchor(self, bint at_zero) noexcept nogil:
        cdef Index n = self.matrix.n
        if self.reserve(&self.anchor_x, n) and self.reserve(&self.anchor_g, n):
            simd.combine(not at_zero, self.x, 0, self.x, self.anchor_x, n)
            simd.combine(-1 if at_zero else 1, self.correlation if at_zero else self.g, -self.l2, self.anchor_x,
                         self.anchor_g, n)
            self.anchor_value = self.value_at_zero if at_zero else self.value

    cdef void follow_from_anchor(self) noexcept nogil:
        cdef Index n = self.matrix.n
        cdef double* d = self.scratch
        simd.combine(1, self.x, -1, self.anchor_x, d, n)
        self.gram.forward(d, self.g)
        self.value = larger(0, self.anchor_value + simd.dot(self.anchor_g, d, n) + 0.5 * simd.dot(self.g, d, n))
        simd.combine(1, self.g, 1, self.anchor_g, self.g, n)
        if self.l2 > 0:
            simd.combine(1, self.g, self.l2, self.x, self.g, n)
        self.has_residual = self.is_at_zero = self.is_predicted = self.screened_at = 0

    cdef double rounding_of(self, const Move* move, double growth, double stray) noexcept nogil:
        """What a gradient that has not come from the residual adds to the gap; infinite if that is too much."""
        cdef double size = sqrt(2 * self.value_at_zero), length = 0, rounding
        cdef double share = ROUNDING_SHARE * smaller(move.tol, LOOSEST_ROUNDING)
        cdef Index j
        for j in range(move.count):
            size += fabs(move.coefficients[j]) * self.matrix.norms[picked(move.columns, j)]
            length += fabs(move.coefficients[j])
        # The longest column has the roughest gradient, and may set the scale of the dual point.
        rounding = larger(size, length * self.longest * self.spread)
        rounding *= growth * self.matrix.precision * size + stray
        return INFINITY if rounding > share * move.value or 0 < move.penalty * sqrt(share) < rounding else rounding

    cdef bint follow_by_gram(self, const Move* move) noexcept nogil:
        """False, with nothing done, if the rounding of A'A would take too much of the tolerance."""
        cdef double rounding = self.rounding_of(move, ROUNDINGS + self.matrix.m / ROWS_A_ROUNDING, 0)
        if rounding < INFINITY:
            self.follow_from_anchor()
            self.rounding, self.is_estimate = rounding, False
        return rounding < INFINITY

    cdef bint predict(self, double last_lam, double lam, double tol, bint on_face) noexcept nogil:
        cdef Index n = self.matrix.n
        cdef bint has_products = not self.stores_hessian and self.screened_at == 0 and not self.hides_gradient()
        if has_products:
            self.complete_residual()
        if not self.is_predicted:
            self.segment.record(self, last_lam, has_products)
        cdef bint has_line = self.segment.aim(self, lam)
        self.screening.is_wary = has_line and self.segment.keeps_face
        if not has_line or (on_face and (self.stores_hessian or not self.segment.keeps_face)):
            return False
        if self.stores_hessian:
            self.place(self.scratch)
            self.follow_from_anchor()
            self.is_estimate = True
        elif not (has_products and self.segment.older.has_products and self.segment.change(self, lam) < 0):
            return False
        elif self.segment.leaves_bounds:
            self.evaluate(self.scratch)
        else:
            memcpy(self.x, self.scratch, n * sizeof(double))
            self.follow_segment(lam, tol)
        return True

    cdef void follow_segment(self, double lam, double tol) noexcept nogil:
        cdef Move move = Move(NULL, self.matrix.n, self.x, False, False, 0, 0, 0, lam, tol, NULL, NULL)
        self.take_stray_gradient(self.segment.extend_products(self))
        self.take_residual()
        self.is_estimate = self.is_predicted = True
        if self.segment.keeps_face and not (self.single or self.leaves_free(lam) or self.matrix.costly_columns):
            move.value, move.penalty = self.value, self.certificate(lam).objective - self.value
            self.rounding = self.rounding_of(&move, ROUNDINGS * (1 + 2 * fabs(self.segment.reach)), self.stray)
            self.is_estimate = self.rounding == INFINITY
            self.rounding = 0 if self.is_estimate else self.rounding

    cdef void follow_roughly(self, const Move* move) noexcept nogil:
        """Estimate for as long as that shows progress. Then make a pass, which shows whether it was true."""
        self.follow_from_anchor()
        if self.estimate_serves(move):
            return
        self.refresh()
        cdef Certificate state = self.certificate(move.lam)
        cdef double last = smaller(self.anchor_shortfall, 1) if move.lam == self.anchor_lam else 1
        self.anchor_lam, self.anchor_shortfall = move.lam, shortfall(&state, 0)
        if self.context.outcome == RUNNING and not self.anchor_shortfall <= larger(move.tol, REFINEMENT * last):
            self.form_gram(False)

    cdef Certificate certificate(self, double lam) noexcept nogil:
        cdef Certificate certificate = certify(&self.terms, lam, self.l2, self.x, self.g, 2 * self.value,
                                               self.matrix.precision, self.free_norms(lam), self.scratch)
        cdef double penalty = certificate.objective - self.value
        # Shrinking the dual point keeps it feasible despite the rounding. Nothing does so for a free column.
        cdef double shrinkage = smaller(self.rounding / penalty, 1) if penalty > 0 else 0
        certificate.gap += 2 * self.rounding + shrinkage * (shrinkage + 2 * (1 - certificate.scale)) * self.value
        certificate.scale *= 1 - shrinkage
        if self.rounding > 0 and self.leaves_free(lam):
            certificate.free = larger(certificate.free, DBL_MIN)
        return certificate

    cdef double gap_at_zero(self, double lam) noexcept nogil:
        return self.value + penalty_gap(&self.terms, lam, 0, self.x, self.g, 0, 0, False)

    cdef double rounding_of_value(self, double precision, bint with_x) noexcept nogil:
        cdef double total = self.value_at_zero
        cdef Index j
        for j in range(self.terms.n if with_x else 0):
            total += 0.5 * (self.x[j] * self.matrix.norms[j]) ** 2
        return precision * precision * total
