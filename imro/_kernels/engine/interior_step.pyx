"""A step to the minimum over the present signs of x, by Mehrotra's interior-point method on a sparse factor.

Any number of coefficients may reach zero or a bound, and the count of iterations hardly depends on the size or
the condition. Each finite end of a coefficient's range is a wall, with a slack and a force that stay positive.
"""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt

from ..runtime.common cimport WALL, Index, clamp, larger, smaller
from ..runtime.context cimport INTERIOR_STEPS
from ..runtime.costs cimport COORDINATE_WORK
from ..runtime.simd cimport simd
from ..matrices.envelope cimport Envelope
from ..matrices.sparse_columns cimport SparseColumns
from ..objective.quadratic cimport Range
from .step cimport GAINED, Gain, Outlook, Step

cdef double ITERATIONS = 25     # that are expected,
cdef Index MOST_ITERATIONS = 60
cdef double ACCURACY = 1e-8     # of the slope at the end, against the gradient
cdef double LONGEST = 0.99      # share of the way to the nearest wall
cdef double NEAR = 0.1          # the first slacks and forces, against typical entries of x and of the slope
cdef double HELD = 1e100        # the curvature of a coefficient that cannot move


cdef struct Wall:
    Index row
    double side        # 1 below x, -1 above it
    double slack
    double force
    double target      # for their product
    double force_step


@cython.final
cdef class InteriorStep(Step):
    cdef Envelope envelope
    cdef bint is_planned, has_failed
    cdef double column_work  # of a factorisation, in the last plan
    cdef Wall* walls
    cdef Index n_walls
    cdef Range* ranges    # these vectors are in the factor's order
    cdef double* x
    cdef double* slope
    cdef double* diagonal
    cdef double* pull
    cdef double* d

    def __init__(self, context, model, columns):
        self.model = model
        self.envelope = Envelope(context, columns) if isinstance(columns, SparseColumns) else None

    cdef void clear(self) noexcept nogil:
        self.column_work = 0

    cdef bint begin(self, const Outlook* outlook) noexcept nogil:
        self.is_planned = False
        self.has_failed = (self.envelope is None or self.model.terms.blocked
                           or self.context.disabled & INTERIOR_STEPS)
        return True

    cdef double cost(self, const Outlook* outlook) noexcept nogil:
        """A plan costs several steps. So it waits until these could be the cheapest, going by the last plan."""
        cdef double vectors = 4 * COORDINATE_WORK * self.model.n
        cdef double least = larger(self.model.step_work(), 0.5 * self.column_work * self.model.n)
        if self.has_failed or (not self.is_planned and outlook.work < ITERATIONS * (vectors + least)):
            return INFINITY
        self.is_planned = self.is_planned or self.envelope.plan()
        if not self.is_planned:
            return INFINITY
        self.column_work = self.envelope.work / self.model.n
        return ITERATIONS * (self.envelope.work + vectors) + self.envelope.forming_work()

    cdef double products(self, const Outlook* outlook) noexcept nogil:
        return 0

    cdef Gain take(self) noexcept nogil:
        cdef Index n = self.model.n
        cdef double goal = ACCURACY * sqrt(simd.dot(self.model.g, self.model.g, n))
        self.work, self.has_failed = 0, True
        if not (self.reserve(&self.walls, 2 * n, sizeof(Wall)) and self.reserve(&self.ranges, n, sizeof(Range))
                and self.reserve(&self.x, n) and self.reserve(&self.slope, n) and self.reserve(&self.diagonal, n)
                and self.reserve(&self.pull, n) and self.reserve(&self.d, n + 1)
                and self.envelope.fill(self.model.scale, self.model.l2)):
            return GAINED
        self.start_inside()
        for _ in range(MOST_ITERATIONS):
            if self.context.must_stop() or not self.error() > goal:
                break
            self.iterate()
        self.has_failed = not self.land()
        return GAINED

    cdef void start_inside(self) noexcept nogil:
        """Move away from the walls, and give them all one product of slack and force."""
        cdef Index n = self.model.n, row, i
        cdef double squares = simd.dot(self.model.x, self.model.x, n) + self.model.state.subgradient ** 2
        cdef double margin = NEAR * sqrt(squares / n), room
        cdef Range span
        for row in range(n):
            i = self.envelope.order[row]
            span = self.ranges[row] = self.model.range_of(i)
            room = smaller(margin, 0.5 * (span.high - span.low))
            self.x[row] = clamp(self.model.x[i], span.low + room, span.high - room)
            self.model.d[i] = self.x[row] - self.model.x[i]
        self.model.hessian_times(self.model.d, self.model.trial)
        for row in range(n):
            i = self.envelope.order[row]
            self.slope[row] = self.model.g[i] + self.model.trial[i] + self.ranges[row].slope
        self.build_walls(NEAR * margin * sqrt(simd.dot(self.slope, self.slope, n) / n))

    cdef void build_walls(self, double product) noexcept nogil:
        cdef double slack
        cdef Index row, upper
        self.n_walls = 0
        for row in range(self.model.n):
            for upper in range(2):
                slack = self.ranges[row].high - self.x[row] if upper else self.x[row] - self.ranges[row].low
                if 0 < slack < WALL and self.ranges[row].low < self.x[row] < self.ranges[row].high:
                    self.walls[self.n_walls] = Wall(row, 1 - 2 * upper, slack, product / slack, 0, 0)
                    self.n_walls += 1

    cdef inline bint can_move(self, Index row) noexcept nogil:
        return self.ranges[row].low < self.ranges[row].high

    cdef double error(self) noexcept nogil:
        """About the subgradient that `land` would leave."""
        cdef double squares = 0
        cdef Wall* wall
        cdef Index k
        for k in range(self.model.n):
            self.pull[k] = self.slope[k] if self.can_move(k) else 0
        for k in range(self.n_walls):
            wall = self.walls + k
            self.pull[wall.row] -= wall.side * wall.force
            squares += smaller(wall.slack, wall.force) ** 2
        return sqrt(squares + simd.dot(self.pull, self.pull, self.model.n))

    cdef void iterate(self) noexcept nogil:
        cdef Index n = self.model.n, k
        cdef Wall* wall
        self.context.n_iter += 1
        self.work += self.envelope.work
        for k in range(n):
            self.diagonal[k] = 0 if self.can_move(k) else HELD
        for k in range(self.n_walls):
            wall = self.walls + k
            self.diagonal[wall.row] += wall.force / wall.slack
            wall.target = 0
        self.envelope.factorise(self.diagonal)
        if self.context.failed():
            return
        self.aim(self.find_direction())
        cdef double length = smaller(1, LONGEST * self.find_direction())
        for k in range(n):
            self.x[k] += length * self.d[k]
            self.slope[k] += length * (self.pull[k] - self.diagonal[k] * self.d[k])
        for k in range(self.n_walls):
            wall = self.walls + k
            wall.slack += length * wall.side * self.d[wall.row]
            wall.force += length * wall.force_step

    cdef double find_direction(self) noexcept nogil:
        """Newton's, for the walls' targets. Returns how far it can be followed."""
        cdef double fastest = 0, rate
        cdef Wall* wall
        cdef Index k
        simd.combine(-1, self.slope, 0, self.slope, self.pull, self.model.n)
        for k in range(self.n_walls):
            wall = self.walls + k
            self.pull[wall.row] += wall.side * wall.target / wall.slack
        simd.combine(1, self.pull, 0, self.pull, self.d, self.model.n)
        self.envelope.solve(self.d)
        for k in range(self.n_walls):
            wall = self.walls + k
            rate = wall.side * self.d[wall.row] / wall.slack
            wall.force_step = wall.target / wall.slack - wall.force * (1 + rate)
            fastest = larger(fastest, larger(-rate, -wall.force_step / wall.force))
        return 1 / fastest

    cdef void aim(self, double length) noexcept nogil:
        """Set the targets from the direction for targets of zero: lower, the further that can be followed."""
        cdef double before = 0, after = 0, move
        cdef Wall* wall
        cdef Index k
        length = smaller(length, 1)
        for k in range(self.n_walls):
            wall = self.walls + k
            move = wall.side * self.d[wall.row]
            before += wall.slack * wall.force
            after += (wall.slack + length * move) * (wall.force + length * wall.force_step)
            wall.target = -move * wall.force_step
        after *= (after / before) ** 2 / self.n_walls
        for k in range(self.n_walls):
            self.walls[k].target += fabs(after)

    cdef bint land(self) noexcept nogil:
        """Put x on the walls that hold it, and move the model there. False if that is no descent."""
        cdef double change = 0
        cdef Wall* wall
        cdef Index row, i
        for i in range(self.n_walls):
            wall = self.walls + i
            if wall.slack < smaller(wall.force, 0.5 * (self.ranges[wall.row].high - self.ranges[wall.row].low)):
                self.x[wall.row] = -wall.side * INFINITY
        for row in range(self.model.n):
            i = self.envelope.order[row]
            self.model.trial[i] = clamp(self.x[row], self.ranges[row].low, self.ranges[row].high)
            change += (self.model.g[i] + self.ranges[row].slope) * (self.model.trial[i] - self.model.x[i])
        return self.model.move_to_trial(change)
