"""A user's loss, whose rows an imro._problem.losses.custom.Adapter computes."""

cimport cython
from libc.math cimport INFINITY
from libc.string cimport memcpy

from ..runtime.arrays cimport address, copy_of
from ..runtime.common cimport Index
from .loss cimport Loss


@cython.final
cdef class PythonLoss(Loss):
    cdef object adapter

    def __init__(self, context, Index m, Index layers, double least, adapter):
        self.lay_out(m, layers, least, ())
        self.is_diagonal, self.adapter = True, adapter

    cdef void evaluate(self, const double* eta, const double* intercept, double damping) noexcept nogil:
        cdef Index size = self.m * self.layers * sizeof(double)
        self.value = INFINITY
        if self.context.failed():
            return
        with gil:
            try:
                value, slope, diagonal = self.adapter.evaluate(
                    copy_of(eta, size), copy_of(intercept, self.layers * sizeof(double)), damping)
                memcpy(self.slope, address(slope, size), size)
                memcpy(self.diagonal, address(diagonal, size), size)
                self.value = self.least + <double>value
            except BaseException as error:
                self.context.fail_with(error)

    cdef double gap(self, const double* eta, const double* intercept, const double* p, double scale,
                    const double* correction) noexcept nogil:
        cdef Index size = self.m * self.layers * sizeof(double)
        if self.context.failed():
            return INFINITY
        with gil:
            try:
                return self.adapter.gap(copy_of(eta, size), copy_of(intercept, self.layers * sizeof(double)),
                                        copy_of(p, size), scale)
            except BaseException as error:
                self.context.fail_with(error)
                return INFINITY
