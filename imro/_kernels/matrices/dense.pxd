from ..runtime.common cimport Index
from .coarse_copy cimport CoarseCopy
from .dense_passes cimport DensePasses
from .gram_former cimport GramFormer


cdef class DenseMatrix(DensePasses):
    cdef GramFormer former
    cdef CoarseCopy coarse
    cdef bint has_coarse
    cdef double variance  # of the eigenvalues; 0 until it is asked for
    cdef double* centres
    cdef double* packed

    cdef bint coarse_pays(self) noexcept nogil
    cdef void start_shifting(self) noexcept nogil
    cdef void start_centring(self, Index samples) noexcept nogil
    cdef double entry(self, Index row, Index column) noexcept nogil
    cdef double sample_variance(self) noexcept nogil
    cdef void finish_survey(self, const double* sums) noexcept nogil
