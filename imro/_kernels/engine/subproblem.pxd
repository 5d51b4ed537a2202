cimport cython

from ..runtime.common cimport Index
from ..runtime.context cimport Component
from ..objective.certificate cimport StallWatch
from ..objective.full_problem cimport FullProblem, Move
from ..objective.quadratic cimport Quadratic
from .scaling cimport Scaling
from .step cimport Gain, Outlook, Step
from .working_set cimport WorkingSet


# When the iteration on a working set ends.
cdef struct Goal:
    double shortfall  # at once at this accuracy,
    double floor      # or at this objective;
    double reduction  # or when the subgradient has fallen by this factor,
    double work       # and this much work has been done
    bint last         # the set is likely to hold the whole support


cdef enum:
    MOST_KINDS = 8


@cython.final
cdef class Subproblem(Component):
    cdef FullProblem full
    cdef WorkingSet members
    cdef Scaling scaling
    cdef Quadratic model
    cdef Step imro, sweeps     # the kinds that need no set-up
    cdef Step faces
    cdef tuple owned
    cdef void* kinds[MOST_KINDS]
    cdef Index n_kinds
    cdef StallWatch watch
    cdef Outlook outlook
    cdef double* coefficients  # x on the working set, unscaled
    cdef double* slopes        # and A'r
    cdef bint is_early         # the solve has gained enough for one round, short of its goal
    cdef double spent          # in this round
    cdef double copy_work      # spent where a Gram matrix would have been cheaper
    cdef bint on_gram
    cdef Index plain_steps
    cdef double rate           # the logarithm of the factor that recent IMRO steps gained, on average

    cdef void clear(self) noexcept nogil
    cdef bint load(self, double lam) noexcept nogil
    cdef void reload(self, double lam) noexcept nogil
    cdef bint use_gram(self) noexcept nogil
    cdef bint gram_pays(self, double steps) noexcept nogil
    cdef double plain_work_for(self, double fall) noexcept nogil
    cdef void look_ahead(self, double fall) noexcept nogil
    cdef void solve(self, Goal goal) noexcept nogil
    cdef Gain step(self) noexcept nogil
    cdef bint lead(self, double lam) noexcept nogil
    cdef void store(self, Move* move) noexcept nogil
    cdef void lend_products(self, Move* move) noexcept nogil
