"""Arithmetic on long vectors, in parts: threads share it, and Ctrl-C need not wait for a large volume."""

from libc.string cimport memcpy, memset

from .common cimport cut
from .costs cimport ROW_WORK, SECOND_CACHE, SHORTEST_SHARED
from .simd cimport simd


cdef void do_part(void* shared, Index part) noexcept nogil:
    cdef VectorJob* job = <VectorJob*>shared
    cdef Index first = cut(job.n, part, job.parts), count = cut(job.n, part + 1, job.parts) - first
    if job.operation == ZERO:
        memset(job.out + first, 0, count * sizeof(double))
    elif job.operation == COPY:
        memcpy(job.out + first, job.a + first, count * sizeof(double))
    elif job.operation == COMBINE:
        simd.combine(job.alpha, job.a + first, job.beta, job.b + first, job.out + first, count)
    else:
        job.out[part] = simd.dot(job.a + first, job.b + first, count)


cdef inline Index run(Bulk owner, VectorJob job) noexcept nogil:
    """Returns the number of parts. A vector that fits a core's cache stays there, unless other jobs spread it."""
    cdef bint is_spread = job.n > 2 * SECOND_CACHE or owner.context.team != NULL
    cdef double work = ROW_WORK * job.n
    if job.n < 2 * SHORTEST_SHARED:
        do_part(&job, 0)
    else:
        job.parts = owner.chunks_for(work, min(job.n // SHORTEST_SHARED, <Index>MOST_PARTS))
        owner.context.share(do_part, &job, job.parts, work if is_spread else 0)
    return job.parts


cdef class Bulk(Component):
    """A component that does such arithmetic. After a failure, it may be left undone, and `dot` may be 0.

    Jobs do not nest, so a `work_on` or a `Reply` calls the loops directly.
    """

    cdef void combine(self, double alpha, const double* a, double beta, const double* b, double* out,
                      Index n) noexcept nogil:
        run(self, VectorJob(COMBINE, alpha, a, beta, b, out, n, 1))

    cdef void assign(self, double* out, const double* a, Index n) noexcept nogil:
        run(self, VectorJob(COPY, 0, a, 0, NULL, out, n, 1))

    cdef void zero(self, double* out, Index n) noexcept nogil:
        run(self, VectorJob(ZERO, 0, NULL, 0, NULL, out, n, 1))

    cdef double dot(self, const double* a, const double* b, Index n) noexcept nogil:
        cdef double sums[MOST_PARTS]
        if n < 2 * SHORTEST_SHARED:
            return simd.dot(a, b, n)
        cdef Index parts = run(self, VectorJob(DOT, 0, a, 0, b, &sums[0], n, 1))
        return 0 if self.context.failed() else simd.total(sums, parts)
