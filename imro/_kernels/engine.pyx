"""The default method. It iterates on working sets if A is stored, and on all of A if not.

Use: set_terms once; set_target for each b, then perhaps start_from; then solve for each lam, which goes on
from the last x. The run must have begun. Its outcome says how a solve ended; x is then whole.x.
"""

from libc.math cimport sqrt

from .common cimport Index
from .dense cimport DenseMatrix
from .matrix cimport SMALLEST_NORM, Matrix
from .run cimport Run
from .simd cimport simd

cdef Index SCREENED_ROWS = 32  # with fewer, screening a column costs as much as reading it


cdef class Engine(Part):
    def __init__(self, Run run, Matrix matrix not None):
        self.whole = Evaluation(run, matrix)
        self.judge = Judge(run, self.whole)
        self.rounds = Rounds(run, self.judge)
        self.descent = Descent(run, self.judge)
        self.whole.screens = isinstance(matrix, DenseMatrix)

    cdef void set_terms(self, Terms terms, bint single, int disabled) noexcept nogil:
        """With `single`, x is rounded to float32 before it is certified. `disabled` is a sum of features."""
        cdef bint is_operator = self.whole.matrix.costly_columns
        self.whole.terms, self.judge.single = terms, single
        self.whole.screens &= not terms.blocked and self.whole.matrix.m >= SCREENED_ROWS
        self.descent.iteration.follows_gradient = disabled & DIRECTION
        self.rounds.part.iteration.follows_gradient = disabled & DIRECTION
        self.descent.continues = self.rounds.continues = not disabled & CONTINUATION
        self.starts_on_working_sets = not (is_operator or disabled & WORKING_SETS)
        self.descent.may_hand_over = is_operator and not disabled & WORKING_SETS
        self.rounds.part.takes_face_steps = not disabled & FACE_STEPS

    cdef void set_target(self, const double* b) noexcept nogil:
        self.whole.set_target(b)
        if self.run.failed():
            return
        self.judge.reference = sqrt(simd.dot(self.whole.correlation, self.whole.correlation, self.whole.terms.n))
        self.on_working_sets = self.starts_on_working_sets
        self.rounds.part.clear()

    cdef void start_from(self, const double* x0, double lam, double l2) noexcept nogil:
        """Move from zero to x0, within the bounds, unless zero is allowed and better. x0 may be NULL."""
        cdef const Terms* terms = &self.whole.terms
        cdef double* x = self.whole.x
        cdef bint zero_allowed = True
        cdef Index i
        if terms.lower != NULL:
            for i in range(terms.n):
                zero_allowed &= terms.lower[i] <= 0 <= terms.upper[i]
        self.whole.set_l2(l2)
        if zero_allowed and (x0 == NULL or self.whole.certificate(lam).subgradient == 0):
            return
        for i in range(terms.n):
            if x0 != NULL and self.whole.matrix.norms[i] > 2 * SMALLEST_NORM:
                x[i] = x0[i]
        self.judge.evaluate(x)
        if self.run.failed():
            return
        if zero_allowed and not self.whole.certificate(lam).objective < 0.5 * self.whole.squared_target:
            self.whole.move_to_zero()
        elif self.on_working_sets:
            self.rounds.part.members.admit_support()

    cdef void solve(self, double lam, double l2, double tol) noexcept nogil:
        self.judge.begin(lam, tol)
        self.whole.set_l2(l2)
        # Each way of solving either ends the solve, with x certified, or hands over to the other.
        while self.rounds.solve() if self.on_working_sets else self.descent.solve():
            self.on_working_sets = not self.on_working_sets
            if self.on_working_sets:
                self.rounds.part.members.admit_support()
        if self.judge.return_to_best() and self.on_working_sets:
            self.rounds.part.members.admit_support()

    cdef void write_dual(self, double* out) noexcept nogil:
        if not self.whole.has_residual:
            self.whole.find_residual(self.whole.matrix, self.whole.x)
        simd.combine(-self.judge.certificate.scale, self.whole.r, 0, self.whole.r, out, self.whole.matrix.m)
