"""Arithmetic on whole images, in chunks: threads share it, and Ctrl-C need not wait for a large volume."""

cimport cython
from libc.string cimport memcpy, memset

from ..runtime.common cimport cut
from ..runtime.context cimport Context
from ..runtime.costs cimport ROW_WORK, SECOND_CACHE
from ..runtime.simd cimport simd


@cython.final
cdef class Combiner(Component):
    cdef void work_on(self, Index chunk) noexcept nogil:
        cdef Index first = cut(self.n, chunk, self.chunks), count = cut(self.n, chunk + 1, self.chunks) - first
        if self.a == NULL:
            memset(self.out + first, 0, count * sizeof(double))
        elif self.b == NULL:
            memcpy(self.out + first, self.a + first, count * sizeof(double))
        else:
            simd.combine(self.alpha, self.a + first, self.beta, self.b + first, self.out + first, count)


cdef class Bulk(Component):
    """A component that does such arithmetic. After a failure, it is left undone."""

    def __cinit__(self, Context context, *others):
        self.combiner = Combiner(context)

    cdef void combine(self, double alpha, const double* a, double beta, const double* b, double* out,
                      Index n) noexcept nogil:
        self.combiner.alpha, self.combiner.a, self.combiner.beta, self.combiner.b = alpha, a, beta, b
        self.combiner.out, self.combiner.n = out, n
        self.combiner.chunks = self.chunks_for(ROW_WORK * n, n // SECOND_CACHE)
        self.combiner.share(self.combiner.chunks, ROW_WORK * n)

    cdef void copy(self, double* out, const double* a, Index n) noexcept nogil:
        self.combine(1, a, 0, NULL, out, n)

    cdef void zero(self, double* out, Index n) noexcept nogil:
        self.combine(0, NULL, 0, NULL, out, n)
