"""The Hessian of sparse columns, where each meets few others, and its part on a patch of neighbouring columns."""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport fabs
from libc.string cimport memcpy, memset

from ..runtime.common cimport larger, middle_of
from ..runtime.context cimport Context
from ..runtime.costs cimport SPARSE_ENTRY_WORK
from ..runtime.simd cimport simd

cdef Index SAMPLES = 16          # of the rows, from which the degree is estimated; at most half the bits of a mark
cdef double WEAKEST_LINK = 1e-3  # the cosine between two columns that makes them neighbours in a patch

cdef enum:
    OUTSIDE = 16  # places that the columns outside a patch share; with only one, each sum would wait for the last


@cython.final
cdef class SparseHessian(Component):
    def __init__(self, Context context, SparseColumns columns not None):
        self.columns = columns

    cdef bint estimate(self) noexcept nogil:
        """The degree and the work of a row, for the columns as they now are. It costs far less than `begin`.

        Each row of A is marked with a bit for each sampled column that uses it, and above those with their count.
        """
        cdef const Index* starts = self.columns.starts
        cdef const int32_t* rows = self.columns.own_rows
        cdef Index n = self.columns.n, meetings = 0, products = 0, sample, j, k
        cdef uint32_t met
        if not self.reserve(&self.marks, self.columns.m, sizeof(uint32_t)):
            return False
        memset(self.marks, 0, self.columns.m * sizeof(uint32_t))
        for sample in range(SAMPLES):
            j = middle_of(n, sample, SAMPLES)
            for k in range(starts[j], starts[j + 1]):
                self.marks[rows[k]] = (self.marks[rows[k]] | 1u << sample) + (1u << SAMPLES)
        for j in range(n):
            met = 0
            for k in range(starts[j], starts[j + 1]):
                met |= self.marks[rows[k]]
                products += self.marks[rows[k]] >> SAMPLES
            met %= 1u << SAMPLES
            while met:
                met, meetings = met & (met - 1), meetings + 1
        self.degree, self.work = larger(<double>meetings / SAMPLES, 1), 0
        self.row_work = 2 * SPARSE_ENTRY_WORK * products / SAMPLES
        return True

    cdef bint begin(self, const double* scale, double l2) noexcept nogil:
        """Before any row is asked for. Under one l2, a column must keep its scale. False if memory runs out."""
        cdef Index n = self.columns.n
        self.rows, self.old = self.old, self.rows
        self.old.n *= l2 == self.l2
        self.scale, self.l2, self.rows.n, self.rows.n_links = scale, l2, 0, 0
        if not (self.reserve(&self.sums, n) and self.reserve(&self.is_met, n, 1)
                and self.reserve(&self.rows.extents, 2 * n) and self.reserve(&self.rows.serials, n)
                and self.reserve(&self.old_numbers, n, sizeof(int32_t))
                and self.reserve(&self.new_numbers, self.old.n, sizeof(int32_t))):
            return False
        self.rows.n = n
        memset(self.sums, 0, n * sizeof(double))
        memset(self.is_met, 0, n)
        memset(self.rows.extents, 0, 2 * n * sizeof(Index))
        memcpy(self.rows.serials, self.columns.serials, n * sizeof(Index))
        self.match_columns()
        return self.transpose()

    cdef void match_columns(self) noexcept nogil:
        """Those that stay keep their order, and newcomers follow them."""
        cdef Index kept = 0, j
        for j in range(self.old.n):
            self.new_numbers[j] = -1
            if kept < self.rows.n and self.rows.serials[kept] == self.old.serials[j]:
                self.new_numbers[j], self.old_numbers[kept] = <int32_t>kept, <int32_t>j
                kept += 1
        self.n_kept = kept

    cdef bint transpose(self) noexcept nogil:
        cdef const int32_t* rows = self.columns.own_rows
        cdef Index m = self.columns.m, entries = self.columns.starts[self.rows.n], i, k
        if not (self.reserve(&self.row_starts, m + 2) and self.reserve(&self.new_starts, m)
                and self.reserve(&self.row_values, entries)
                and self.reserve(&self.row_columns, entries, sizeof(int32_t))):
            return False
        # Each row's end begins as its start, and advances as the row fills.
        cdef Index* ends = self.row_starts + 1
        memset(self.row_starts, 0, (m + 2) * sizeof(Index))
        for k in range(entries):
            ends[rows[k] + 1] += 1
        for i in range(m):
            ends[i + 1] += ends[i]
        self.list_by_rows(0, self.n_kept)
        memcpy(self.new_starts, ends, m * sizeof(Index))
        self.list_by_rows(self.n_kept, self.rows.n)
        return True

    cdef void list_by_rows(self, Index first, Index last) noexcept nogil:
        cdef const Index* starts = self.columns.starts
        cdef const int32_t* rows = self.columns.own_rows
        cdef const double* values = self.columns.own_values
        cdef Index* ends = self.row_starts + 1
        cdef int32_t* row_columns = self.row_columns
        cdef double* row_values = self.row_values
        cdef double scale
        cdef Index place, row, j, k
        for j in range(first, last):
            scale = self.scale[j]
            for k in range(starts[j], starts[j + 1]):
                row = rows[k]
                place = ends[row]
                row_columns[place], row_values[place], ends[row] = <int32_t>j, values[k] * scale, place + 1

    cdef Index recall_row(self, Index column) noexcept nogil:
        """Write its old links to the columns that have stayed, and count them. 0 if it was not formed."""
        if column >= self.n_kept:
            return 0
        cdef const Index* extent = self.old.extents + 2 * self.old_numbers[column]
        cdef const int32_t* new_numbers = self.new_numbers
        cdef Rows rows = self.rows, old = self.old
        cdef Index last = rows.n_links, k
        cdef int32_t other
        for k in range(extent[0], extent[1]):
            other = new_numbers[old.neighbours[k]]
            rows.neighbours[last], rows.links[last] = other, old.links[k]
            last += other >= 0
        return last - rows.n_links

    cdef void form_row(self, Index column) noexcept nogil:
        cdef Index start = self.rows.n_links, room = (start // self.rows.n + 2) * self.rows.n + 1
        if not (self.reserve(&self.rows.neighbours, room, sizeof(int32_t), start)
                and self.reserve(&self.rows.links, room, sizeof(double), start)):
            return
        cdef Index first = start + self.recall_row(column), last = first, products = 0, row, other, k, i
        cdef const Index* firsts = self.row_starts if first == start else self.new_starts
        cdef const Index* ends = self.row_starts + 1
        cdef const int32_t* others = self.row_columns
        cdef const double* values = self.row_values
        cdef int32_t* met = self.rows.neighbours
        cdef double* sums = self.sums
        cdef char* is_met = self.is_met
        cdef double value
        if first == start:
            met[first], sums[column], is_met[column] = <int32_t>column, self.l2 * self.scale[column] ** 2, True
            last += 1
        for k in range(self.columns.starts[column], self.columns.starts[column + 1]):
            row, value = self.columns.own_rows[k], self.columns.own_values[k] * self.scale[column]
            products += ends[row] - firsts[row]
            for i in range(firsts[row], ends[row]):
                other = others[i]
                if not is_met[other]:
                    met[last], is_met[other] = <int32_t>other, True
                    last += 1
                sums[other] += value * values[i]
        for k in range(first, last):
            self.rows.links[k], sums[met[k]], is_met[met[k]] = sums[met[k]], 0, False
        self.rows.extents[2 * column], self.rows.extents[2 * column + 1], self.rows.n_links = start, last, last
        self.work += 2 * SPARSE_ENTRY_WORK * products

    cdef Links row(self, Index column) noexcept nogil:
        """It is formed on demand, since many columns never leave zero."""
        cdef Index* extent = self.rows.extents + 2 * column
        if extent[1] == 0:
            self.form_row(column)
        return Links(self.rows.neighbours + extent[0], self.rows.links + extent[0], extent[1] - extent[0])


@cython.final
cdef class Patch(Matrix):
    """It stands in for its columns in normal() and gram()."""

    def __init__(self, Context context, SparseHessian hessian not None):
        self.hessian, self.precision, self.entry_work = hessian, DBL_EPSILON, 1

    cdef bint begin(self, Index most) noexcept nogil:
        """For patches of up to `most` columns of the Hessian as it now is."""
        cdef Index j
        if not (self.reserve(&self.places, self.hessian.rows.n, sizeof(int32_t))
                and self.reserve(&self.members, most) and self.reserve(&self.shares, most)
                and self.reserve(&self.row, OUTSIDE + most)):
            return False
        for j in range(self.hessian.rows.n):
            self.places[j] = j % OUTSIDE
        self.n = 0
        return True

    cdef void grow(self, Index seed, Index most) noexcept nogil:
        """Become the columns nearest to the seed, the nearer first."""
        cdef Links links
        cdef Index place, k
        for place in range(self.n):
            self.places[self.members[place]] = self.members[place] % OUTSIDE
        self.n = place = 0
        self.admit(seed)
        while place < self.n < most:
            links, place = self.hessian.row(self.members[place]), place + 1
            # A column that meets nearly all others says nothing of which are near.
            for k in range(links.count if links.count < most else 0):
                if (self.places[links.columns[k]] < OUTSIDE and self.n < most
                        and fabs(links.values[k]) > WEAKEST_LINK):
                    self.admit(links.columns[k])
        self.m, self.normal_work = self.n, SPARSE_ENTRY_WORK * self.hessian.degree * self.n

    cdef inline void admit(self, Index column) noexcept nogil:
        self.members[self.n], self.shares[self.n] = column, 0
        if self.hessian.columns.row_scale != NULL:
            self.shares[self.n] = self.hessian.columns.shares[column] * self.hessian.scale[column]
        self.places[column] = <int32_t>(OUTSIDE + self.n)
        self.n += 1

    cdef double leakage(self, Index count) noexcept nogil:
        """The share of the links of its first `count` columns, by their squares, that lead out of it."""
        cdef double total = 0, outside = 0, square
        cdef Links links
        cdef Index i, k
        for i in range(min(count, self.n)):
            links = self.hessian.row(self.members[i])
            for k in range(1, links.count):  # the first is the diagonal
                square = links.values[k] * links.values[k]
                total, outside = total + square, outside + square * (self.places[links.columns[k]] < OUTSIDE)
        return outside / total if outside > 0 else 0

    cdef inline void add_row(self, Index member, double factor) noexcept nogil:
        cdef Links links = self.hessian.row(self.members[member])
        cdef Index k
        for k in range(links.count):
            self.row[self.places[links.columns[k]]] += factor * links.values[k]

    cdef void normal(self, const double* x, const Index* picks, Index count, double* out) noexcept nogil:
        cdef Index i
        memset(self.row, 0, (OUTSIDE + self.n) * sizeof(double))
        for i in range(self.n):
            if x[i] != 0:
                self.add_row(i, x[i])
        simd.combine(1, self.row + OUTSIDE, -simd.dot(self.shares, x, self.n), self.shares, out, self.n)

    cdef void gram(self, const Index* picks, Index first, Index count, double** out) noexcept nogil:
        cdef Index i, j
        memset(self.row, 0, OUTSIDE * sizeof(double))
        for i in range(first, count):
            simd.combine(-self.shares[picks[i]], self.shares, 0, self.shares, self.row + OUTSIDE, self.n)
            self.add_row(picks[i], 1)
            for j in range(i + 1):
                out[i][j] = self.row[OUTSIDE + picks[j]]
