cimport cython

from ..runtime.common cimport Index, Line
from ..runtime.context cimport Component
from ..prox.quickselect cimport Entry
from ..objective.quadratic cimport Quadratic
from .working_set cimport WorkingSet


@cython.final
cdef class Outlier(Component):
    cdef Quadratic model
    cdef WorkingSet members  # None if the model has all columns
    cdef bint is_on          # p belongs to the model's present columns
    cdef bint has_last       # or else, p is the direction in which the gradient last changed
    cdef double last_along   # that change times its step, over its squared length
    cdef double second       # a lower bound on the second eigenvalue
    cdef Index looks         # that are left, at those changes
    cdef Index looked_at     # so many columns
    cdef double rest         # the upper end of the other eigenvalues; 0 while no outlier is known
    cdef double on_face      # p'p over the coordinates that may move
    cdef double* p
    cdef double* of_all
    cdef double* z
    cdef double* w
    cdef double* g

    cdef void clear(self) noexcept nogil
    cdef void begin(self) noexcept nogil
    cdef bint watch(self, bint signs_change) noexcept nogil
    cdef inline const double* last_change(self) noexcept nogil
    cdef bint repeats(self) noexcept nogil
    cdef bint stands_alone(self, double cosine, double first, double shared, double last) noexcept nogil
    cdef void discover(self) noexcept nogil
    cdef void refine(self) noexcept nogil
    cdef void remember(self) noexcept nogil
    cdef void recall(self) noexcept nogil
    cdef double inner(self, const double* a, const double* b) noexcept nogil
    cdef const double* precondition(self, const double* v) noexcept nogil
    cdef double shrink(self, Line line, double sigma, double alpha, double beta, Entry* room) noexcept nogil
