"""The full problem for any Loss. The intercept is kept at its best, so that the engine sees a function of x alone.

The model's Hessian, the metric, may belong to an earlier x: its Gram matrix and factor then serve on.
"""

cimport cython
from libc.float cimport DBL_EPSILON, DBL_MIN, FLT_EPSILON
from libc.math cimport INFINITY, fabs, isfinite, sqrt
from libc.string cimport memcmp, memcpy, memset

from ..runtime.arrays cimport address
from ..runtime.common cimport clamp, larger, picked
from ..runtime.context cimport OUT_OF_RANGE, Context
from ..runtime.simd cimport simd
from ..losses.expansion cimport Expansion
from .certificate cimport certify, penalty_gap
from .screening cimport Screening

cdef double SUFFICIENT = 1e-4     # of the gain that the slope promises
cdef double SHORTEST = 0.1        # the next trial of a search, against the last,
cdef double LONGEST = 0.5
cdef Index MOST_TRIALS = 60
cdef double RELAXATION = 0.1      # of the damping, after a whole step; a shorter one undoes two of them
cdef double LEAST_DAMPING = 1e-12
cdef double NEGLIGIBLE = 1e-3     # of a step's gain, that the intercept may leave
cdef double ROUNDINGS = 32        # in the value of the loss, and in its conjugate
cdef double ETA_ROUNDINGS = 4
cdef double FAR = 0.3             # of the objective: beside such a gap, the loss's part is not worth finding
cdef double LARGE_FALL = 0.99     # of the dual point's scale, after which x must move anyway
cdef double RETREAT = 1000        # the factor between the shares by which a dual point is drawn into its domain
cdef double VANISHED = 1e-12      # of the objective and the curvature at zero


@cython.final
cdef class SmoothProblem(FullProblem):
    def __init__(self, Context context, Matrix matrix not None, first, second, intercept, offset):
        # first and second are two instances of the loss. intercept is None, or a guess for each layer.
        self.matrix, self.curvature = matrix, <void*>matrix
        self.owned = (Expansion(context, first, intercept is not None),
                      Expansion(context, second, intercept is not None), offset)
        self.current = self.metric = <void*>self.owned[0]
        self.other, self.constant = <void*>self.owned[1], (<Expansion>self.current).loss.constant
        self.offset = <const double*>address(offset, matrix.m * sizeof(double))
        self.largest_offset = 0 if offset is None else simd.largest(self.offset, matrix.m)
        self.screening, self.hessian = Screening(context, matrix), Curvature(context)
        if not self.reserve(&self.start, 3 * matrix.layers):
            raise MemoryError("the loss needs more memory")
        memset(self.start, 0, 3 * matrix.layers * sizeof(double))
        if intercept is not None:
            memcpy(self.start + 2 * matrix.layers, address(intercept, matrix.layers * sizeof(double)),
                   matrix.layers * sizeof(double))

    cdef void set_target(self, const double* b) noexcept nogil:
        """The loss holds its own data, so b is not read."""
        cdef Index m = self.matrix.m, n = self.matrix.n
        if (self.reserve(&self.r, m) and self.reserve(&self.eta, m) and self.reserve(&self.trial, m)
                and self.reserve(&self.x, n) and self.reserve(&self.g, n) and self.reserve(&self.scratch, n)
                and self.reserve(&self.accepted, n) and self.reserve(&self.g_at_zero, n)
                and self.reserve(&self.on_set, n) and self.reserve(&self.norms, n)):
            self.move_to_zero()

    cdef void move_to_zero(self) noexcept nogil:
        cdef Index m = self.matrix.m, n = self.matrix.n, size = self.matrix.layers * sizeof(double)
        memset(self.x, 0, n * sizeof(double))
        memset(self.trial, 0, m * sizeof(double))
        if self.offset != NULL:
            memcpy(self.trial, self.offset, m * sizeof(double))
        memcpy(self.start, self.start + 2 * self.matrix.layers, size)
        self.damping = 1
        self.value_along(0, 1)
        self.settle(0, NULL, 0)
        memset(self.accepted, 0, n * sizeof(double))
        if not isfinite(self.value):
            self.context.halt(OUT_OF_RANGE)
        if not (self.surveyed or self.context.failed()):
            self.matrix.survey(self.r, self.g_at_zero)
            memcpy(self.start + 2 * self.matrix.layers, (<Expansion>self.current).intercept, size)
        self.surveyed = not self.context.failed()
        if self.surveyed:
            memcpy(self.g, self.g_at_zero, n * sizeof(double))
            self.value_at_zero, self.weight_at_zero = self.value, self.mean_weight()
            self.finish_gradient(0)
            self.renew_metric()

    cdef void refresh(self) noexcept nogil:
        self.predict_trial(self.matrix, self.x)
        self.aim_intercept()
        if not self.value_along(1, self.damping) < self.value_at_zero and (<Expansion>self.current).has_intercept:
            self.try_first_intercept()
        self.settle(0, NULL, self.matrix.n)
        self.find_gradient()

    cdef void try_first_intercept(self) noexcept nogil:
        """After a long jump, the one that the metric predicts may be far worse."""
        cdef Index layers = self.matrix.layers
        cdef double predicted = (<Expansion>self.current).loss.value
        memcpy((<Expansion>self.current).intercept, self.start + 2 * layers, layers * sizeof(double))
        (<Expansion>self.current).evaluate(self.trial, self.damping)
        if predicted < INFINITY and not (<Expansion>self.current).loss.value < predicted:
            self.value_along(1, self.damping)

    cdef void renew_metric(self) noexcept nogil:
        if self.metric != self.current:
            self.metric, self.other = self.current, self.metric
        self.curvature_version += 1

    cdef double mean_weight(self) noexcept nogil:
        return simd.total((<Expansion>self.current).loss.diagonal, self.matrix.m) / self.matrix.m

    cdef bint has_run_away(self, double lam, double objective) noexcept nogil:
        return self.leaves_free(lam) and objective < VANISHED * self.value_at_zero and (
            not (<Expansion>self.current).loss.is_diagonal or self.mean_weight() < VANISHED * self.weight_at_zero)

    cdef void* model_on(self, void* products, const Index* columns) noexcept nogil:
        cdef Index count = (<Matrix>products).n, j
        if self.hessian.columns != products:
            self.curvature_version += 1  # a copy and a view scale their columns differently
        elif (self.selected_version == self.curvature_version and self.hessian.n == count
              and memcmp(self.selected, columns, count * sizeof(Index)) == 0):
            return <void*>self.hessian
        if self.reserve(&self.selected, count) and self.hessian.select(<Matrix>products, self.metric, columns,
                                                                       self.matrix):
            for j in range(count):
                self.selected[j], self.norms[columns[j]] = columns[j], self.hessian.norms[j]
            self.selected_version = self.curvature_version
        return <void*>self.hessian

    cdef const double* model_norms(self, bint of_all) noexcept nogil:
        if of_all:
            self.hessian.columns = NULL
            simd.combine(sqrt(larger(self.mean_weight(), VANISHED * self.weight_at_zero)), self.matrix.norms, 0,
                         self.matrix.norms, self.norms, self.matrix.n)
        return self.norms

    cdef void write_intercept(self, double* out) noexcept nogil:
        memcpy(out, (<Expansion>self.current).intercept, self.matrix.layers * sizeof(double))

    cdef void predict_trial(self, Matrix columns, const double* x) noexcept nogil:
        columns.forward(x, self.trial)
        if self.offset != NULL:
            simd.combine(1, self.trial, 1, self.offset, self.trial, self.matrix.m)

    cdef void aim_intercept(self) noexcept nogil:
        """How it should change, by the metric, while eta moves to the trial."""
        cdef Index layers = self.matrix.layers
        if not (<Expansion>self.current).has_intercept:
            return
        simd.combine(1, self.trial, -1, self.eta, self.r, self.matrix.m)
        (<Expansion>self.metric).loss.curve(self.r, self.r)
        (<Expansion>self.metric).find_shift(self.r)
        memcpy(self.start + layers, (<Expansion>self.metric).shift, layers * sizeof(double))

    cdef double value_along(self, double length, double damping) noexcept nogil:
        """At the trial, which lies this far along the step."""
        cdef Index layers = self.matrix.layers
        if self.current == self.metric:
            self.current = self.other
        simd.combine(1, self.start, length, self.start + layers if length > 0 else self.start,
                     (<Expansion>self.current).intercept, layers)
        (<Expansion>self.current).evaluate(self.trial, damping)
        return (<Expansion>self.current).loss.value

    cdef void settle(self, double gain, const Index* columns, Index count) noexcept nogil:
        """Take the trial as eta, for an x that has changed in these columns, and find r."""
        cdef Index m = self.matrix.m, i, j
        cdef double squares = 0
        self.is_correlated, self.proven_scale = False, 0
        if not isfinite((<Expansion>self.current).loss.value):
            self.value = INFINITY
            memset(self.r, 0, m * sizeof(double))
            return
        self.eta, self.trial, self.value = self.trial, self.eta, (<Expansion>self.current).loss.value
        for j in range(count):
            i = picked(columns, j)
            self.accepted[i], squares = self.x[i], squares + (self.x[i] * self.matrix.norms[i]) ** 2
        (<Expansion>self.current).fit_intercept(self.eta, self.damping,
                                                larger(NEGLIGIBLE * gain, DBL_EPSILON ** 1.5 * self.value))
        self.value = (<Expansion>self.current).loss.value
        memcpy(self.r, (<Expansion>self.current).loss.slope, m * sizeof(double))
        (<Expansion>self.current).balance(self.r)
        simd.combine(1, (<Expansion>self.current).intercept, 1, (<Expansion>self.current).shift, self.start,
                     self.matrix.layers)
        cdef double others = self.largest_offset + simd.largest((<Expansion>self.current).intercept,
                                                                self.matrix.layers)
        self.noise = ROUNDINGS * DBL_EPSILON * (self.value - self.constant)
        self.noise += (<Expansion>self.current).loss.rounding
        self.noise += ETA_ROUNDINGS * sqrt(simd.dot(self.r, self.r, m)) * (
            self.matrix.precision * sqrt(squares / m) + DBL_EPSILON * others)

    cdef double search(self, Move* move, Matrix columns, const double* image, double penalty) noexcept nogil:
        """Go from the last x, which had this l1 penalty, towards the move's. Returns the share of the way.

        The step's image is given, or else the move's columns. It leaves g for `correlate` or `follow` to find.
        """
        cdef double slope = move.penalty - penalty, ridge = 0, bend = 0, length = 1, change = 0, d
        cdef Index i, j
        for j in range(move.count):
            i = picked(move.columns, j)
            d = move.coefficients[j] - self.accepted[i]
            slope += self.g[i] * d
            ridge, bend = ridge + self.l2 * self.accepted[i] * d, bend + 0.5 * self.l2 * d * d
        cdef double noise = self.noise + ROUNDINGS * DBL_EPSILON * move.objective + (
            self.single * FLT_EPSILON * move.penalty)
        cdef double damping = larger(RELAXATION * self.damping, LEAST_DAMPING)
        if image == NULL:
            self.predict_trial(columns, move.coefficients)
        else:
            simd.combine(1, self.eta, 1, image, self.trial, self.matrix.m)
        self.aim_intercept()
        for trial in range(MOST_TRIALS + 1):
            change = self.value_along(length, damping) - self.value + length * (
                move.penalty - penalty + ridge + length * bend)
            if change <= SUFFICIENT * length * min(slope, 0) + noise or length == 0 or self.context.failed():
                break
            damping = min(self.damping / RELAXATION, 1)
            length *= self.shorten(move, columns, 0 if trial == MOST_TRIALS - 1 or slope > noise else clamp(
                0.5 / (1 - change / (length * slope)) if change < INFINITY else 0, SHORTEST, LONGEST))
        self.damping = damping
        self.settle(fabs(change), move.columns, move.count)
        return length

    cdef double shorten(self, Move* move, Matrix columns, double ratio) noexcept nogil:
        """Bring x and the trial back to this share of their way, which is returned."""
        cdef bint rounds = self.single and columns is not None
        cdef double value
        cdef Index i, j
        for j in range(move.count):
            i = picked(move.columns, j)
            value = self.accepted[i] + ratio * (self.x[i] - self.accepted[i]) if ratio > 0 else self.accepted[i]
            self.on_set[j] = self.x[i] = <double><float>value if rounds else value
        move.coefficients = self.on_set
        if rounds or (columns is not None and not isfinite(simd.largest(self.trial, self.matrix.m))):
            self.predict_trial(columns, self.on_set)
        else:
            simd.combine(1 - ratio, self.eta, ratio, self.trial, self.trial, self.matrix.m)
        return ratio

    cdef void correlate(self, const Move* move, Matrix columns) noexcept nogil:
        """Find g on the move's columns alone."""
        cdef Index j
        columns.adjoint(self.r, self.on_set)
        self.is_correlated = True
        for j in range(move.count):
            self.g[move.columns[j]] = self.on_set[j] + self.l2 * self.x[move.columns[j]]

    cdef void follow(self, const Move* move, Matrix copy) noexcept nogil:
        """After `search`."""
        self.follow_residual(move, copy, self.on_set if self.is_correlated else NULL)

    cdef void find_gradient(self) noexcept nogil:
        """On all columns; and the metric moves to x."""
        self.matrix.adjoint(self.r, self.g)
        self.finish_gradient(0)
        if isfinite(self.value):
            self.renew_metric()

    cdef void finish_gradient(self, double screened_at) noexcept nogil:
        self.is_correlated = False
        FullProblem.finish_gradient(self, screened_at)

    cdef void write_residual(self, double factor, double* out) noexcept nogil:
        simd.combine(factor, self.r, 0, self.r, out, self.matrix.m)

    cdef Certificate certificate(self, double lam) noexcept nogil:
        cdef Certificate certificate = certify(&self.terms, lam, self.l2, self.x, self.g, 0, 0,
                                               self.free_norms(lam), self.scratch)
        certificate.objective += self.value
        if certificate.free > 0:
            certificate.gap = larger(certificate.gap - certificate.free, 0)
            certificate.free = larger(certificate.free / larger(self.mean_weight(), DBL_MIN), DBL_MIN)
            certificate.gap += certificate.free
        self.add_gap(&certificate, lam, self.r, NULL)
        return certificate

    cdef void add_gap(self, Certificate* certificate, double lam, const double* p,
                      const double* correction) noexcept nogil:
        """Add the loss's part to that of the penalty, for a multiple of p; or take zero as the dual point."""
        cdef double gap = INFINITY, retreat = DBL_EPSILON * ROUNDINGS / RETREAT
        cdef bint is_near = certificate.gap < FAR * certificate.objective < INFINITY
        if p == self.r and certificate.scale < LARGE_FALL * self.proven_scale:
            gap, is_near = self.gap_between(certificate.scale / self.proven_scale), False
        is_near = is_near and (<Expansion>self.current).is_balanced(p)
        while is_near and not gap < INFINITY and retreat * RETREAT < 1:
            retreat *= RETREAT
            gap = (<Expansion>self.current).loss.gap(self.eta, (<Expansion>self.current).intercept, p,
                                                     certificate.scale * (1 - retreat), correction)
        certificate.scale *= 1 - retreat
        if is_near and p == self.r and gap < INFINITY:
            self.proven_scale, self.proven_gap = certificate.scale, fabs(gap)
        certificate.gap += fabs(gap) + self.noise + retreat * (certificate.objective - self.value)
        if not certificate.gap < certificate.objective - (<Expansion>self.current).loss.least:
            certificate.gap, certificate.scale, certificate.free = self.gap_at_zero(lam), 0, 0

    cdef double gap_between(self, double share) noexcept nogil:
        """The loss's part is convex in the dual point: a bound for this share of the last one that was proven."""
        return share * self.proven_gap + (1 - share) * (self.value - (<Expansion>self.current).loss.least)

    cdef double gap_at_zero(self, double lam) noexcept nogil:
        cdef double excess = self.value - (<Expansion>self.current).loss.least
        return larger(excess, 0) + (self.noise if self.value_at_zero > 0 else 0) + penalty_gap(
            &self.terms, lam, self.l2, self.x, self.g, 0, 0, False)

    cdef double rounding_of_value(self, double precision, bint with_x) noexcept nogil:
        if not with_x:
            return precision * precision * larger(self.value_at_zero, self.weight_at_zero * self.matrix.m)
        if not (<Expansion>self.current).loss.is_diagonal:
            return 0  # it has no exact fits
        cdef const double* curvatures = (<Expansion>self.current).loss.diagonal
        cdef double size = 0
        cdef Index i
        for i in range(self.matrix.m):
            size = larger(size, fabs(self.eta[i]) if curvatures[i] > 0 else 0)  # a dropped row may be huge
        size += simd.largest((<Expansion>self.current).intercept, self.matrix.layers)
        return (precision * size) ** 2 * self.mean_weight() * self.matrix.m
