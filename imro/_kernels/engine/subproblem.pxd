cimport cython

from ..objective.certificate cimport Certificate, StallWatch
from ..runtime.common cimport Index, Terms
from ..objective.least_squares cimport Evaluation
from .face_step cimport Face
from .imro_step cimport Iteration
from .newton_step cimport Newton
from ..objective.quadratic cimport Quadratic
from ..runtime.context cimport Part
from .scaling cimport Scaling
from .working_set cimport WorkingSet


# When the iteration on a working set ends.
cdef struct Goal:
    double shortfall  # at once at this accuracy,
    double floor      # or at this objective;
    double reduction  # or when the subgradient has fallen by this factor,
    double work       # and this much work has been done
    bint last         # the set is likely to hold the whole support


@cython.final
cdef class Subproblem(Part):
    cdef Evaluation whole
    cdef WorkingSet members
    cdef Quadratic smooth
    cdef Iteration iteration
    cdef Face face
    cdef Newton newton
    cdef StallWatch watch
    cdef bint takes_face_steps, may_face, on_face
    cdef Scaling scaling
    cdef const Terms* terms
    cdef double* coefficients  # x on the working set, unscaled
    cdef double last_lam
    cdef double spent          # in this round
    cdef double panel_work     # spent where a Gram matrix would have been cheaper
    cdef double plain_work     # spent on IMRO steps since the last face step or Newton step
    cdef double newton_debt    # the work of IMRO steps that must come before the next Newton step
    cdef Index plain_steps
    cdef double rate           # the logarithm of the factor that recent IMRO steps gained, on average

    cdef void clear(self) noexcept nogil
    cdef void forget_products(self) noexcept nogil
    cdef bint use_gram(self) noexcept nogil
    cdef bint load(self) noexcept nogil
    cdef double step_work(self, bint on_gram) noexcept nogil
    cdef bint gram_pays(self, double steps) noexcept nogil
    cdef bint face_pays(self, double steps, double spent) noexcept nogil
    cdef bint newton_pays(self, double steps) noexcept nogil
    cdef double steps_ahead(self, double fall) noexcept nogil
    cdef double penalty_slope(self, double lam) noexcept nogil
    cdef Certificate follow_face(self, double lam) noexcept nogil
    cdef void solve(self, double lam, Goal goal) noexcept nogil
    cdef bint step(self, double lam, double ahead, bint last) noexcept nogil
    cdef void store(self, bint single) noexcept nogil
