from ..runtime.common cimport Index, Line, Terms
from .quickselect cimport Entry


# A stretch of the line, from t = anchor over `length` in `direction` (1 or -1).
cdef struct Stretch:
    double anchor
    double direction
    double length


cdef inline Index most_breakpoints(const Terms* terms) noexcept nogil:
    return 0 if terms.blocked else terms.n * (2 if terms.lower == NULL else 4)


cdef Index build(const Terms* terms, const Line* line, Stretch stretch, Entry* out, double* slope) noexcept nogil
