"""The method for a loss that is not quadratic: each round takes Newton steps on a working set.

A step solves the model, as least squares would, and then searches the loss along the way to that answer.
The model's Hessian is renewed only when the steps that its error costs outweigh a new Gram matrix and factor.
"""

cimport cython
from libc.math cimport NAN, log, sqrt

from ..runtime.common cimport Index, clamp, larger
from ..runtime.context cimport RUNNING
from ..runtime.costs cimport LOSS_WORK, STEP_WORK, factoring_work, triangle_entries
from ..matrices.matrix cimport Matrix
from ..objective.certificate cimport shortfall
from ..objective.full_problem cimport Move
from ..objective.smooth_problem cimport SmoothProblem
from .subproblem cimport Goal
from .trend cimport Trend
from .working_set_method cimport WorkingSetMethod

cdef Index MOST_STEPS = 30          # in a round
cdef double MOST_OF_A = 0.5         # a set with this share of a pass's work gets a whole check after every step
cdef double LOOSEST = 0.15          # reduction of the model's subgradient
cdef double SAFETY = 0.5            # of the shortfall that is asked for
cdef double GOOD_ERROR = 0.003      # of the model's gradient after a step, against the subgradient before it;
cdef double USELESS_ERROR = 0.7
cdef double AGEING = 2              # the error of a metric's second step, against that of its first
cdef double SAVED_SHARE = 0.5       # of the steps ahead, by a new metric


@cython.final
cdef class NewtonMethod(WorkingSetMethod):
    cdef SmoothProblem problem
    cdef double error       # of the last step
    cdef double waste       # of work, that the metric's age has caused
    cdef Index used_version  # of the metric in the last step
    cdef Trend trend
    cdef double aimed_at     # the lam for which the trend has a start

    def __init__(self, context, stopping):
        WorkingSetMethod.__init__(self, context, stopping)
        self.problem, self.error, self.trend = self.full, 1, Trend(context)

    cdef void clear(self) noexcept nogil:
        WorkingSetMethod.clear(self)
        self.trend.count, self.aimed_at = 0, NAN

    cdef void predict(self, double last_lam, double lam, double tol) noexcept nogil:
        self.trend.record(self.full, last_lam)
        self.aimed_at = lam if self.trend.aim(lam) else NAN

    cdef bint choose(self) noexcept nogil:
        self.members.review()
        self.lower_stage()
        self.members.renew(self.stage)
        return True

    cdef bint solve(self) noexcept nogil:
        cdef Move move = Move(self.members.columns, self.members.n, NULL, False, False, 0, 0, 0, self.stopping.lam,
                              self.stopping.tol, NULL, NULL)
        self.set_goal()
        if self.members.n == 0:
            self.full.follow(&move, None)
        elif not self.context.failed() and self.subproblem.load(self.stage):
            self.take_steps(&move)
        return True

    cdef void take_steps(self, Move* move) noexcept nogil:
        """Until the round's goal is met. Ends with the full problem up to date."""
        cdef void* columns = <void*>self.members.copy if self.members.has_copy else <void*>self.members.view
        cdef double overhead = 2 * (<Matrix>columns).product_work + LOSS_WORK * self.full.matrix.m + 2 * STEP_WORK
        cdef bint is_large = (<Matrix>columns).product_work > MOST_OF_A * self.full.matrix.product_work
        cdef double fall = 1, spent = 0, size, length
        cdef bint is_aimed
        for _ in range(MOST_STEPS):
            size, is_aimed = self.subproblem.model.state.subgradient, self.aimed_at == self.stage
            length = self.step(move, <Matrix>columns, overhead)
            if self.context.failed():
                return
            if is_large:
                self.full.follow(move, None)
            else:
                self.problem.correlate(move, <Matrix>columns)
            if not is_aimed:
                self.error = self.model_error() / size if length == 1 and size > 0 else 1
            self.subproblem.reload(self.stage)
            if not is_aimed:
                self.review_metric(overhead + self.subproblem.spent)
            fall, spent = fall * self.subproblem.model.state.subgradient / size, spent + overhead
            if is_large:
                return
            if self.ends_round(fall, spent + self.subproblem.spent) or not self.subproblem.load(self.stage):
                break
        if not self.context.failed():
            self.full.follow(move, None)

    cdef double step(self, Move* move, Matrix columns, double overhead) noexcept nogil:
        """Returns the share of Newton's step that was taken."""
        cdef double penalty = self.subproblem.model.state.objective - 0.5 * self.subproblem.model.squared_residual
        move.objective = self.subproblem.model.state.objective
        if self.aimed_at == self.stage:
            self.trend.start(self.subproblem)
        self.aimed_at = NAN
        self.subproblem.solve(Goal(SAFETY * self.goal.shortfall, self.goal.floor, clamp(self.error, 0, LOOSEST),
                                   overhead, self.goal.last))
        if self.context.failed():
            return 0
        self.subproblem.store(move)
        return self.problem.search(move, columns, NULL, penalty)

    cdef bint ends_round(self, double fall, double spent) noexcept nogil:
        """After the subgradient has fallen by this factor."""
        return (self.context.outcome != RUNNING or not fall > 0 or self.missing() <= self.goal.shortfall
                or (fall <= self.goal.reduction and spent >= self.goal.work))

    cdef inline double missing(self) noexcept nogil:
        return shortfall(&self.subproblem.model.state, self.goal.floor)

    cdef double model_error(self) noexcept nogil:
        """How far the model's gradient is from the true one, on the support."""
        cdef double squares = 0
        cdef Index i
        for i in range(self.members.n):
            if self.subproblem.model.x[i] != 0:
                squares += (self.full.g[self.members.columns[i]] * self.subproblem.scaling.scale[i]
                            - self.subproblem.model.g[i]) ** 2
        return sqrt(squares)

    cdef void review_metric(self, double step_work) noexcept nogil:
        cdef bint is_new = self.used_version != self.full.curvature_version
        cdef double rate = log(clamp(self.error * (AGEING if is_new else 1), GOOD_ERROR, USELESS_ERROR))
        cdef double ahead = log(larger(self.missing() / self.goal.shortfall, 1)) / -rate
        cdef double size = self.members.factor.size()
        cdef double entries = triangle_entries(0, larger(self.members.gram.n, size))
        cdef double price = factoring_work(0, size) + entries * (<Matrix>self.members.products).entry_work
        cdef double loss = step_work * (1 - rate / log(GOOD_ERROR))
        self.used_version, self.waste = self.full.curvature_version, 0 if is_new else self.waste + loss
        if self.waste + SAVED_SHARE * ahead * loss >= price or (self.error >= USELESS_ERROR and not is_new):
            self.problem.renew_metric()
