from ..runtime.common cimport Index


cdef struct Entry:
    double key
    double value


cdef void select(Entry* entries, Index count, Index rank) noexcept nogil
cdef void sort(Entry* entries, Index count) noexcept nogil
