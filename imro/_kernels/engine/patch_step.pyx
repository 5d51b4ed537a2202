"""A sweep of exact solves on overlapping patches of neighbouring columns, while the others stay as they are.

In a long signal or an image, the columns that are hard to tell apart lie close together. A patch holds them all,
so a few sweeps are enough whatever the size, and a sweep skips the places that are already solved.
"""

cimport cython
from libc.math cimport INFINITY, fabs, log
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from ..runtime.common cimport Index, Terms, larger, middle_of, smaller
from ..runtime.context cimport FACE_STEPS, PATCH_STEPS
from ..runtime.simd cimport simd
from ..matrices.factor cimport Factor
from ..matrices.sparse_columns cimport SparseColumns
from ..matrices.sparse_hessian cimport Links, Patch, SparseHessian
from ..objective.quadratic cimport Quadratic
from .step cimport GAINED, Gain, Outlook, Step
from .face_step import FaceStep

cdef double WIDTH = 3            # of a patch, against the neighbours of one column,
cdef double SMALLEST = 128       # but at least this many columns,
cdef double LARGEST = 2048       # and at most
cdef double FEWEST_PATCHES = 8   # side by side; with fewer, one factor of all columns is better
cdef double CORE = 0.5           # the share of a patch that is far enough from its edge to count as solved
cdef double MOST_LEAKAGE = 0.2   # of that part's links, which lead out of the patch
cdef Index SAMPLES = 3           # of the patches, on which that is measured
cdef Index MOST_STEPS = 100      # on one patch
cdef double MARGIN = 10          # by which a sweep aims lower than the goal,
cdef double DEEPEST = 1e4        # and the most that it tries to gain

# The forecast. A rate is the logarithm of the factor that a sweep gains.
cdef double FIRST_RATE = 3
cdef double GOOD_RATE = 1        # at which sweeps go on unquestioned, since an IMRO step lets false violators in
cdef double FIRST_WORK = 30      # of a sweep, for each column and each other in its patch
cdef double OVERHEAD = 5         # of a sweep's time over its count: loops are short, and entries come one by one
cdef double FORMED = 0.5         # the share of the Hessian's rows that sweeps ask for
cdef double PLAN_STEPS = 20      # ahead, for which it pays to look at the columns


@cython.final
cdef class PatchStep(Step):
    cdef SparseHessian hessian
    cdef Patch patch
    cdef Quadratic local     # the model on the patch
    cdef Factor factor
    cdef Step face
    cdef Terms terms
    cdef double* limits      # holds their weights and bounds
    cdef bint is_planned, has_hessian, has_failed, in_use
    cdef Index size          # of a patch
    cdef double fall, rate
    cdef double pair_work    # as FIRST_WORK, by the last sweep
    cdef double before       # the subgradient before the last sweep, until the rate has learnt from it
    cdef double* gradient    # at the model's `trial`,
    cdef double shift        # less this multiple of the columns' shares, where they are centred
    cdef char* is_solved     # in this sweep

    def __init__(self, context, model, columns):
        self.model = model
        if isinstance(columns, SparseColumns):
            self.hessian = SparseHessian(context, columns)
            self.patch, self.local, self.factor = Patch(context, self.hessian), Quadratic(context), Factor(context)
            self.face = FaceStep(context, self.local, self.factor)

    cdef void clear(self) noexcept nogil:
        self.rate, self.pair_work, self.in_use = FIRST_RATE, FIRST_WORK, False

    cdef bint begin(self, const Outlook* outlook) noexcept nogil:
        self.is_planned, self.has_hessian, self.before = False, False, 0
        self.has_failed = (self.hessian is None or self.model.terms.blocked
                           or self.context.disabled & (PATCH_STEPS | FACE_STEPS)
                           or self.model.n < FEWEST_PATCHES * SMALLEST)
        return True

    cdef void plan(self) noexcept nogil:
        self.is_planned, self.has_failed = True, not self.hessian.estimate()
        self.size = <Index>larger(WIDTH * self.hessian.degree, SMALLEST)
        self.has_failed |= self.size > smaller(LARGEST, self.model.n / FEWEST_PATCHES)

    cdef double cost(self, const Outlook* outlook) noexcept nogil:
        if self.before > 0:
            self.rate = 0.5 * (self.rate + log(larger(self.before / self.model.state.subgradient, 1)))
        self.fall, self.before = outlook.fall, 0
        self.in_use &= self.rate > GOOD_RATE and outlook.plain_work == 0
        if not (self.has_failed or self.is_planned) and (
                self.in_use or outlook.work >= PLAN_STEPS * self.model.step_work()):
            self.plan()
        if self.has_failed or not self.is_planned:
            return INFINITY
        if self.in_use:
            return 0
        cdef double sweep_work = self.pair_work * self.size * self.model.n
        return ((sweep_work + self.model.step_work()) * larger(log(outlook.fall) / self.rate, 1)
                + larger(FORMED * self.model.n * self.hessian.row_work - self.hessian.work, 0))

    cdef double products(self, const Outlook* outlook) noexcept nogil:
        return 0

    cdef Gain take(self) noexcept nogil:
        cdef Index n = self.model.n
        self.work, self.has_failed = 0, not (self.has_hessian or self.prepare())
        if not self.has_failed:
            self.before, self.in_use = self.model.state.subgradient, True
            self.sweep(simd.largest(self.model.v, n) / smaller(MARGIN * self.fall, DEEPEST))
            self.pair_work = OVERHEAD * self.work / self.size / n
            self.has_failed = not self.model.move_to_trial(self.model.linear_change())
        self.context.n_iter += 1
        return GAINED

    cdef bint prepare(self) noexcept nogil:
        """False if a few patches show that the columns have no neighbourhoods, as in a random matrix."""
        cdef Index n = self.model.n, sample
        cdef double leakage = 0
        self.has_hessian = (self.hessian.begin(self.model.scale, self.model.l2) and self.patch.begin(self.size)
                            and self.reserve(&self.gradient, n) and self.reserve(&self.is_solved, n, 1)
                            and self.reserve(&self.limits, 3 * self.size))
        for sample in range(SAMPLES if self.has_hessian else 0):
            self.patch.grow(middle_of(n, sample, SAMPLES), self.size)
            leakage += self.patch.leakage(<Index>(CORE * self.size)) / SAMPLES
        return self.has_hessian and leakage < MOST_LEAKAGE

    cdef void sweep(self, double least) noexcept nogil:
        """Into the model's `trial`. Entries of the subgradient up to `least` count as solved."""
        cdef Index n = self.model.n, seed
        memcpy(self.model.trial, self.model.x, n * sizeof(double))
        memcpy(self.gradient, self.model.g, n * sizeof(double))
        memset(self.is_solved, 0, n)
        self.shift = 0
        for seed in range(n):
            if not self.is_solved[seed] and fabs(self.model.v[seed]) > least:
                self.patch.grow(seed, self.size)
                if self.context.must_stop() or not self.load():
                    return
                self.solve(least)
                self.store()

    cdef bint load(self) noexcept nogil:
        cdef const Terms* terms = self.model.terms
        cdef Index n = self.patch.n, i, j
        self.terms = Terms(n, n, False, self.limits, NULL, NULL, NULL, NULL)
        if not self.local.bind(self.patch, True, &self.terms, NULL, 0):
            return False
        if terms.lower != NULL:
            self.terms.lower, self.terms.upper = self.limits + n, self.limits + 2 * n
        for i in range(n):
            j = self.patch.members[i]
            self.local.x[i] = self.model.trial[j]
            self.local.g[i] = self.gradient[j] - self.shift * self.patch.shares[i]
            self.limits[i] = terms.weights[j]
            if terms.lower != NULL:
                self.limits[n + i], self.limits[2 * n + i] = terms.lower[j], terms.upper[j]
        self.local.squared_residual = self.model.squared_residual
        self.local.assess(self.model.lam)
        return True

    cdef void solve(self, double least) noexcept nogil:
        """By face steps, which do not count as iterations. Loading and storing cost about one each."""
        cdef Outlook outlook = Outlook(0, 0, 0, 0, 0, 0)
        cdef int64_t n_iter = self.context.n_iter
        cdef Gain gain
        self.factor.truncate(0)
        self.face.clear()
        for _ in range(MOST_STEPS if self.face.begin(&outlook) else 0):
            if simd.largest(self.local.v, self.local.n) <= least:
                break
            gain = self.face.take()
            self.work += self.face.work + self.local.step_work()
            if gain != GAINED:
                break
            self.local.assess(self.model.lam)
        self.work += 2 * self.local.step_work()
        self.context.n_iter = n_iter

    cdef void store(self) noexcept nogil:
        cdef Index core = self.patch.n if self.patch.n < self.size else <Index>(CORE * self.size), i, j, k
        cdef double change
        cdef Links links
        for i in range(self.patch.n):
            j = self.patch.members[i]
            change, self.model.trial[j] = self.local.x[i] - self.model.trial[j], self.local.x[i]
            self.is_solved[j] |= i < core
            if change != 0:
                links, self.shift = self.hessian.row(j), self.shift + change * self.patch.shares[i]
                for k in range(links.count):
                    self.gradient[links.columns[k]] += change * links.values[k]
