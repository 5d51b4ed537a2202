from ..runtime.common cimport Terms
from ..prox.quickselect cimport Entry


cdef class Penalty:
    cdef Terms terms
    cdef tuple arrays
    cdef Entry* breakpoints
