from ..runtime.common cimport Index, Line, Terms
from .quickselect cimport Entry


cdef enum Search:
    NEWTON_THEN_SELECT
    SORT_ONLY


cdef double find_root(const Terms* terms, const Line* line, double sigma, double start, Search search,
                      Entry* scratch) noexcept nogil
cdef int plain_prox(const Line* line, Index n, double sigma, Search search, void* out) noexcept nogil
