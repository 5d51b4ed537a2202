cimport cython

from ..runtime.common cimport Index, Terms
from ..runtime.context cimport Component
from ..prox.quickselect cimport Entry
from ..matrices.dense_columns cimport ColumnView, GramMatrix
from ..matrices.factor cimport Factor
from ..matrices.matrix cimport Matrix
from ..objective.full_problem cimport FullProblem, Move
from .scaling cimport Scaling


@cython.final
cdef class WorkingSet(Component):
    cdef FullProblem full
    cdef Matrix copy
    cdef ColumnView view
    cdef void* products   # the copy or the view, or the Hessian on it; NULL if only the Gram matrix serves
    cdef GramMatrix gram
    cdef Factor factor    # of the scaled Hessian, on some of the columns
    cdef Index curvature_version  # to which those two belong,
    cdef double l2        # and the factor
    cdef bint has_copy
    cdef bint defers_copy  # until there are more columns
    cdef bint crowded     # the last choice had to leave violators out
    cdef bint has_filled  # and nearly all that it let in have stayed
    cdef bint takes_all   # the next choice leaves none out
    cdef double entry_score  # asked of a newcomer
    cdef Index n_blocks, n, support, violators
    cdef Index* blocks
    cdef Index* columns
    cdef Index* counting  # 0, 1, 2, ...
    cdef Index* kept
    cdef Index* new_numbers
    cdef Entry* candidates
    cdef char* inside     # for each block of the full problem

    cdef void clear(self) noexcept nogil
    cdef inline bint is_remote(self) noexcept nogil
    cdef inline void* copy_or_none(self) noexcept nogil
    cdef inline bint pays_for_columns(self) noexcept nogil
    cdef inline bint is_zero(self, Index block) noexcept nogil
    cdef void admit(self, Index count) noexcept nogil
    cdef double entries_of(self, Index count) noexcept nogil
    cdef bint reads_well_in_place(self, Index count) noexcept nogil
    cdef bint may_copy(self, Index count) noexcept nogil
    cdef void drop_copy(self) noexcept nogil
    cdef void admit_support(self, double lam) noexcept nogil
    cdef Index thin_out(self, Index count, Index quota) noexcept nogil
    cdef Index rank_outsiders(self, Index quota) noexcept nogil
    cdef Index drop_flanks(self, Index count) noexcept nogil
    cdef void drop_idle(self, Index entering) noexcept nogil
    cdef Index quota(self) noexcept nogil
    cdef void review(self) noexcept nogil
    cdef bint has_settled(self, Index support) noexcept nogil
    cdef void renew(self, double lam) noexcept nogil
    cdef bint fit(self, Scaling scaling) noexcept nogil
    cdef double gram_step(self) noexcept nogil
    cdef double gram_work(self) noexcept nogil
    cdef double lacking_work(self) noexcept nogil
    cdef void hand_back(self, Move* move) noexcept nogil
    cdef void complete_gram(self) noexcept nogil
