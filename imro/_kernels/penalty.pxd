from .common cimport Terms
from .quickselect cimport Entry


cdef class Penalty:
    cdef Terms terms
    cdef tuple arrays
    cdef Entry* breakpoints
