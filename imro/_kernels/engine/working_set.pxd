cimport cython

from ..runtime.common cimport Index, Terms
from ..objective.least_squares cimport Evaluation
from .face_step cimport Face
from ..matrices.matrix cimport Matrix
from ..matrices.dense_columns cimport Gram
from ..prox.quickselect cimport Entry
from ..runtime.context cimport Part


@cython.final
cdef class WorkingSet(Part):
    cdef Evaluation whole
    cdef Matrix panel
    cdef Gram gram
    cdef bint has_panel
    cdef bint crowded     # the last choice had to leave violators out
    cdef double entry_score  # that it asked of a newcomer
    cdef Index n_blocks, n, support, violators
    cdef Index* blocks
    cdef Index* columns
    cdef Index* counting  # 0, 1, 2, ...
    cdef Index* kept
    cdef Index* new_numbers
    cdef Entry* candidates
    cdef char* inside     # for each block of the whole problem

    cdef void clear(self) noexcept nogil
    cdef inline bint is_zero(self, Index block) noexcept nogil
    cdef void admit(self, Index count) noexcept nogil
    cdef void drop_panel(self) noexcept nogil
    cdef void admit_support(self, double lam) noexcept nogil
    cdef Index rank_outsiders(self, Index quota) noexcept nogil
    cdef void drop_idle(self, Index entering, Face face) noexcept nogil
    cdef Index quota(self) noexcept nogil
    cdef void renew(self, double lam, Face face) noexcept nogil
    cdef double gram_cost(self) noexcept nogil
    cdef void complete_gram(self) noexcept nogil
