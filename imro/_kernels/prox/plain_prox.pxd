from ..runtime.common cimport Index, Line
from .search cimport Search


cdef int plain_prox(const Line* line, Index n, double sigma, Search search, void* out) noexcept nogil
