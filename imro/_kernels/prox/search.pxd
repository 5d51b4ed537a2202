from ..runtime.common cimport Line, Terms
from .quickselect cimport Entry


cdef enum Search:
    NEWTON_THEN_SELECT
    SORT_ONLY


cdef double find_root(const Terms* terms, const Line* line, double sigma, double start, Search search,
                      Entry* scratch, double offset=*) noexcept nogil
