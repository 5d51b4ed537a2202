"""An operator's column norms, from products A'z with random z: the mean square of an entry is the squared norm.

A few samples scatter too much for a good scaling. But neighbours often share one norm, as in a band of wavelets,
so runs of columns pool their samples for as long as these could be of one value.
"""

from libc.math cimport log, sqrt
from libc.string cimport memset

from ..runtime.common cimport Index, larger, scattered
from ..runtime.simd cimport simd

cdef Index NORM_SAMPLES = 8
cdef double LINEAR = 1e-3      # the most squared error of a sum of samples, against one of them
cdef double SIGNIFICANT = 14   # a chi-square of one degree passes this once in 5000 times
cdef Index LEAST_RUNS = 16     # that can show how much neighbours' samples are correlated
cdef Index GLANCED_RUN = 32    # columns that pool a single sample
cdef double STANDS_OUT = 16    # the mean square of such a run, against that of all
cdef double SPLIT = -1         # in place of the sum of a run whose columns differ


cdef void take_sample(Matrix matrix, Index number, double* z, double* g) noexcept nogil:
    """The entries of z have unit variance. Signs alone could cancel in every sample of a short column."""
    cdef Index i
    for i in range(matrix.m):
        z[i] = sqrt(3) * scattered(matrix.n + number * matrix.m + i)
    matrix.adjoint(z, g)


cdef bint sample_looks_uneven(Matrix matrix, double* room) noexcept nogil:
    """From one product: whether some columns seem much longer than the mean one."""
    cdef double most = 0
    cdef Index run
    take_sample(matrix, NORM_SAMPLES, room + matrix.n, room)
    if matrix.context.failed():
        return False
    for run in range(matrix.n // GLANCED_RUN):
        most = larger(most, simd.dot(room + run * GLANCED_RUN, room + run * GLANCED_RUN, GLANCED_RUN))
    return most / GLANCED_RUN > STANDS_OUT * simd.dot(room, room, matrix.n) / matrix.n


cdef double disparity(double first, double first_count, double second, double second_count) noexcept nogil:
    """Of two sums of so many squares: the likelihood ratio's chi-square for their having one variance."""
    cdef double pooled = (first + second) / (first_count + second_count)
    return first_count * log(pooled * first_count / first) + second_count * log(pooled * second_count / second)


cdef double correlation_of_runs(const double* early, const double* late, Index n, Index size) noexcept nogil:
    """By how much a run's two halves of the samples differ more than independent ones would; or 0 if unknown."""
    cdef double total = 0, count = 0.5 * NORM_SAMPLES * size
    cdef Index runs = 0, run
    for run in range(n // size):
        if early[run * size] > 0 and late[run * size] > 0:
            total, runs = total + disparity(early[run * size], count, late[run * size], count), runs + 1
    return total / runs if runs >= LEAST_RUNS else 0


cdef void close_run(double* early, const double* late, Index first, Index last, double* out) noexcept nogil:
    cdef Index j
    for j in range(first, first if early[first] == SPLIT else last):
        out[j] = (early[first] + late[first]) / (NORM_SAMPLES * (last - first))
    early[first] = SPLIT


cdef void pool(double* early, double* late, Index n, double* out) noexcept nogil:
    """Join runs in pairs, from single columns up. A run keeps its two sums in the place of its first column."""
    cdef double correlation = 1
    cdef Index size = 1, left, right, end
    while size < n:
        correlation, left = larger(correlation, correlation_of_runs(early, late, n, size)), 0
        while left + size < n:
            right, end = left + size, min(left + 2 * size, n)
            if early[left] > 0 and early[right] > 0 and SIGNIFICANT * correlation > NORM_SAMPLES * disparity(
                    early[left] + late[left], size, early[right] + late[right], end - right):
                early[left], late[left] = early[left] + early[right], late[left] + late[right]
            else:
                close_run(early, late, left, right, out)
                close_run(early, late, right, end, out)
            left = end
        size *= 2
    if n > 0:
        close_run(early, late, 0, n, out)


cdef void sample_squares(Matrix matrix, double* room) noexcept nogil:
    """Write the squared norms at the start of the room."""
    cdef Index n = matrix.n, m = matrix.m, sample, j
    cdef double* g = room
    cdef double* total = g + n
    cdef double* halves = total + n
    cdef double* z = halves + 2 * n
    cdef double* sum_of_z = z + m
    memset(room, 0, <size_t>sampling_room(matrix) * sizeof(double))
    for sample in range(NORM_SAMPLES):
        take_sample(matrix, sample, z, g)
        simd.combine(1, sum_of_z, 1, z, sum_of_z, m)
        simd.combine(1, total, 1, g, total, n)
        for j in range(n):
            halves[sample % 2 * n + j] += g[j] * g[j]
    # What is not linear in z is not a column in small units, but the rounding of a column of zeros.
    matrix.adjoint(sum_of_z, g)
    for j in range(n):
        if (total[j] - g[j]) ** 2 * NORM_SAMPLES > LINEAR * (halves[j] + halves[n + j]):
            halves[j] = halves[n + j] = 0
    pool(halves, halves + n, n, g)
