"""Inner products of sparse columns. A batch of them is laid out by rows, and then meets all earlier columns.

A very sparse batch becomes a list for each row, so that only the entries that share a row cost anything. A fuller
one is spread into dense bands, whose products are vectorised.
"""

cimport cython
from libc.string cimport memset

from ..runtime.common cimport pieces
from ..runtime.costs cimport lists_work, spread_work
from ..runtime.simd cimport BAND, simd
from ..prox.quickselect cimport sort

cdef Index BATCH = 256  # columns


cdef inline double weighted_value(const SparsePicks* source, Index k) noexcept nogil:
    """One factor of each product carries the whole weight of the row."""
    return source.values[k] if source.roots == NULL else source.values[k] * source.roots[source.rows[k]] ** 2


@cython.final
cdef class SparseGram(Component):
    cdef void form(self, SparsePicks source, Index first, Index count, const Index* firsts,
                   double** out) noexcept nogil:
        """As Matrix.gram. With `firsts`, each row begins there, as a Triangle's do."""
        cdef double met, spread, lists
        cdef Index entries, width
        self.source, self.firsts, self.out, self.top = source, firsts, out, first
        while self.top < count and not self.context.failed():
            self.bottom = min(count, self.top + BATCH)
            entries, width = self.entries_of(self.top, self.bottom), self.bottom - self.top
            met = self.entries_of(self.first_of(self.top, self.bottom), self.bottom)
            spread = met * spread_work(source.m, BAND * pieces(width, BAND))
            lists = met * lists_work(source.m, entries) + source.m
            # In an envelope, the columns that meet share most of their rows.
            self.is_listed = firsts == NULL and lists < spread and entries < 1 << 30
            self.chunks = self.chunks_for(min(lists, spread), min(
                self.context.workers, (self.bottom if self.is_listed else width) // BAND))
            if self.make_lists(entries) if self.is_listed else self.make_spread():
                self.share(self.chunks, lists if self.is_listed else spread)
            self.top = self.bottom

    cdef Index entries_of(self, Index first, Index last) noexcept nogil:
        cdef Index total = 0, i
        for i in range(first, last):
            total += self.source.starts[self.source.picks[i] + 1] - self.source.starts[self.source.picks[i]]
        return total

    cdef Index first_of(self, Index top, Index bottom) noexcept nogil:
        cdef Index first = 0 if self.firsts == NULL else top, i
        for i in range(top, top if self.firsts == NULL else bottom):
            first = min(first, self.firsts[i])
        return first

    cdef void work_on(self, Index chunk) noexcept nogil:
        cdef Index first = (0 if self.is_listed else self.top) + chunk * BAND
        while first < self.bottom:
            if self.is_listed:
                self.meet_lists(first, min(first + BAND, self.bottom), self.sums + chunk * BATCH * BAND)
            else:
                self.meet_spread(first, min(first + BAND, self.bottom), self.spread + chunk * self.source.m * BAND)
            first += self.chunks * BAND

    cdef bint make_lists(self, Index entries) noexcept nogil:
        """By a counting sort. Row i's list then runs from ends[i] to ends[i + 1]."""
        cdef SparsePicks source = self.source
        cdef Index i, k
        if not (self.reserve(&self.ends, source.m + 2, sizeof(int32_t))
                and self.reserve(&self.lists, entries, sizeof(Hit))
                and self.reserve(&self.sums, self.chunks * BATCH * BAND)):
            return False
        cdef int32_t* ends = self.ends + 1
        memset(self.ends, 0, (source.m + 2) * sizeof(int32_t))
        for i in range(self.top, self.bottom):
            for k in range(source.starts[source.picks[i]], source.starts[source.picks[i] + 1]):
                ends[source.rows[k] + 1] += 1
        for i in range(source.m):
            ends[i + 1] += ends[i]
        for i in range(self.top, self.bottom):
            for k in range(source.starts[source.picks[i]], source.starts[source.picks[i] + 1]):
                self.lists[ends[source.rows[k]]] = Hit(<int32_t>(i - self.top), 0, weighted_value(&source, k))
                ends[source.rows[k]] += 1
        return True

    cdef void meet_lists(self, Index first, Index last, double* sums) noexcept nogil:
        """These columns of the batch's rows."""
        cdef SparsePicks source = self.source
        cdef const int32_t* ends = self.ends
        cdef const Hit* lists = self.lists
        cdef Index i, j, k, hit
        memset(sums, 0, (self.bottom - self.top) * BAND * sizeof(double))
        for j in range(first, last):
            for k in range(source.starts[source.picks[j]], source.starts[source.picks[j] + 1]):
                for hit in range(ends[source.rows[k]], ends[source.rows[k] + 1]):
                    sums[lists[hit].slot * BAND + j - first] += source.values[k] * lists[hit].value
        for i in range(max(self.top, first), self.bottom):
            for j in range(first, min(last, i + 1)):
                self.out[i][j] = sums[(i - self.top) * BAND + j - first]

    cdef bint make_spread(self) noexcept nogil:
        """A product costs the entries of the column that is not spread, so long columns go first.

        An envelope keeps its order, in which a band meets only its neighbours.
        """
        cdef Index size = self.chunks * self.source.m * BAND, count = self.bottom - self.top, i
        if not self.reserve(&self.order, count, sizeof(Entry)):
            return False
        for i in range(count):
            self.order[i] = Entry(-self.entries_of(self.top + i, self.top + i + 1) if self.firsts == NULL else -i,
                                  self.top + i)
        sort(self.order, count)
        if size > self.spread_size and self.reserve(&self.spread, size):
            self.spread_size = size
            memset(self.spread, 0, size * sizeof(double))
        return size <= self.spread_size

    cdef inline Index row_at(self, Index place) noexcept nogil:
        return place if place < self.top else <Index>self.order[place - self.top].value

    cdef void meet_spread(self, Index first, Index last, double* spread) noexcept nogil:
        """The columns at these places of the batch meet those at later places, and those before the batch."""
        cdef Index earliest = self.first_of(min(self.row_at(first), self.row_at(last - 1)), self.row_at(first) + 1)
        cdef Index place
        self.spread_out(first, last, True, spread)
        for place in range(earliest, self.top):
            self.meet_column(first, last, place, spread)
        for place in range(first, self.bottom):
            if self.row_at(place) >= earliest:
                self.meet_column(first, min(last, place + 1), self.row_at(place), spread)
        self.spread_out(first, last, False, spread)

    cdef void spread_out(self, Index first, Index last, bint fills, double* spread) noexcept nogil:
        """Or wipe them again."""
        cdef SparsePicks source = self.source
        cdef double* entry
        cdef Index place, column, k
        for place in range(first, last):
            column = source.picks[self.row_at(place)]
            for k in range(source.starts[column], source.starts[column + 1]):
                entry = spread + <Index>source.rows[k] * BAND + place - first
                entry[0] = entry[0] + weighted_value(&source, k) if fills else 0

    cdef inline void meet_column(self, Index first, Index last, Index j, const double* spread) noexcept nogil:
        cdef const Index* start = self.source.starts + self.source.picks[j]
        cdef double totals[BAND]
        cdef Index place, i
        simd.band_products(self.source.values + start[0], self.source.rows + start[0], start[1] - start[0], spread,
                           totals)
        for place in range(first, last):
            i = self.row_at(place)
            if self.firsts == NULL or j >= self.firsts[i]:
                self.out[max(i, j)][min(i, j)] = totals[place - first]
