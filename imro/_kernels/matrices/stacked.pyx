"""A block-diagonal matrix, for an x with several columns: one for each class, or for each column of b.

All of A is one matrix, repeated in every layer. A working copy has a copy for each layer, with its own columns;
or it is repeated too, if every layer is always given the same columns in the same order.
"""

cimport cython
from libc.math cimport sqrt
from libc.string cimport memcpy, memset

from ..runtime.context cimport Context
from ..runtime.simd cimport simd

cdef double LISTING_WORK = 100  # of a product, for each column of A, from which a list of those is worth making


@cython.final
cdef class Stacked(Matrix):
    def __init__(self, Context context, list parts not None):
        cdef Index layer
        self.owned, self.layers, self.is_repeated = parts, len(parts), parts[0] is parts[1]
        if not (self.reserve(&self.parts, self.layers) and self.reserve(&self.offsets, self.layers + 1)
                and self.reserve(&self.starts, self.layers + 2)):
            raise MemoryError("the solve needs more memory")
        for layer in range(self.layers):
            self.parts[layer] = <void*><Matrix?>parts[layer]

    cdef bint repeat(self) noexcept nogil:
        """Stand for all of A, whose first pass is still to come."""
        cdef Index n = (<Matrix>self.parts[0]).n, i
        if not self.make_room(n * self.layers):
            return False
        for i in range(n * self.layers):
            self.layer_of[i], self.place_of[i] = i // n, i % n
        self.height = (<Matrix>self.parts[0]).m
        self.take_stock()
        return True

    cdef bint make_room(self, Index count) noexcept nogil:
        return (self.reserve(&self.layer_of, count, sizeof(Index), self.n) and self.reserve(&self.vector, count)
                and self.reserve(&self.place_of, count, sizeof(Index), self.n))

    cdef void take_stock(self) noexcept nogil:
        cdef Index layer
        self.m, self.n, self.offsets[0] = self.height * self.layers, 0, 0
        self.product_work = self.entry_work = 0
        for layer in range(self.layers):
            self.n = self.offsets[layer + 1] = self.n + (<Matrix>self.parts[layer]).n
            self.product_work += (<Matrix>self.parts[layer]).product_work
            self.entry_work += (<Matrix>self.parts[layer]).entry_work / self.layers ** 2
        self.entry_work += 2
        self.skips_zeros = (<Matrix>self.parts[0]).skips_zeros
        self.picks_columns = (<Matrix>self.parts[0]).picks_columns
        self.further_work = (<Matrix>self.parts[0]).further_work
        self.has_gram = (<Matrix>self.parts[0]).has_gram
        self.costly_columns = (<Matrix>self.parts[0]).costly_columns
        self.precision = (<Matrix>self.parts[0]).precision
        self.column_precision = (<Matrix>self.parts[0]).column_precision
        self.size = (<Matrix>self.parts[0]).size

    cdef bint sort_picks(self, Stacked source, const Index* picks, Index count) noexcept nogil:
        """List these columns of the source by layers, in their order."""
        cdef Index* ends = self.starts + 1
        cdef Index layer, i
        if not (self.reserve(&self.places, count) and self.reserve(&self.positions, count)):
            return False
        memset(self.starts, 0, (self.layers + 2) * sizeof(Index))
        for i in range(count):
            ends[source.layer_of[picks[i]] + 1] += 1
        for layer in range(self.layers):
            ends[layer + 1] += ends[layer]
        for i in range(count):
            layer = source.layer_of[picks[i]]
            self.places[ends[layer]], self.positions[ends[layer]] = source.place_of[picks[i]], i
            ends[layer] += 1
        return True

    cdef void gather(self, double* out) noexcept nogil:
        cdef Index i
        for i in range(self.n):
            out[i] = self.vector[self.offsets[self.layer_of[i]] + self.place_of[i]]

    cdef void forward(self, const double* x, double* out) noexcept nogil:
        cdef Index layer, i
        for i in range(self.n):
            self.vector[self.offsets[self.layer_of[i]] + self.place_of[i]] = x[i]
        if self.is_repeated and self.n > 0:
            (<Matrix>self.parts[0]).forward_many(self.vector, self.layers, out)
            return
        for layer in range(self.layers):
            if (<Matrix>self.parts[layer]).n == 0:
                memset(out + layer * self.height, 0, self.height * sizeof(double))
            else:
                (<Matrix>self.parts[layer]).forward(self.vector + self.offsets[layer], out + layer * self.height)

    cdef void forward_of(self, const double* x, const Index* picks, Index count, double* out) noexcept nogil:
        """For all of A. A tall one gains more by reading its columns once for all layers."""
        cdef Index layer, first
        if self.height > self.n or not self.sort_picks(self, picks, count):
            self.forward(x, out)
            return
        for layer in range(self.layers):
            first = self.starts[layer]
            (<Matrix>self.parts[0]).forward_of(x + self.offsets[layer], self.places + first,
                                               self.starts[layer + 1] - first, out + layer * self.height)

    cdef void adjoint(self, const double* r, double* out) noexcept nogil:
        cdef Index layer
        if self.is_repeated and self.n > 0:
            (<Matrix>self.parts[0]).adjoint_many(r, self.height, self.layers, NULL, self.offsets[1], self.vector)
        for layer in range(0 if self.is_repeated else self.layers):
            if (<Matrix>self.parts[layer]).n > 0:
                (<Matrix>self.parts[layer]).adjoint(r + layer * self.height, self.vector + self.offsets[layer])
        self.gather(out)
        self.precision = (<Matrix>self.parts[0]).precision

    cdef Index list_distinct(self, const Index* picks, Index count) noexcept nogil:
        """Returns their number; or 0, unless one pass over them with all layers of r is the quicker way."""
        cdef Index n = self.offsets[1], size = 0, i
        if not (self.is_repeated and self.further_work < 1 and LISTING_WORK * n < self.picked_work(count)
                and self.reserve(&self.distinct, n + 1) and self.reserve(&self.ranks, n)):
            return 0
        memset(self.ranks, 0, n * sizeof(Index))
        for i in range(count):
            self.ranks[self.place_of[picks[i]]] = True
        for i in range(n):
            self.distinct[size], self.ranks[i], size = i, size, size + self.ranks[i]
        cdef double work = (<Matrix>self.parts[0]).picked_work(size) * (1 + self.further_work * (self.layers - 1))
        return size if work < self.picked_work(count) else 0

    cdef bint adjoint_of(self, const double* r, const Index* picks, Index count, double* out) noexcept nogil:
        cdef Index i
        if not self.picks_columns or not self.reserve(&self.whole, count):
            return False
        self.adjoint_many(r, self.m, 1, picks, count, self.whole)
        for i in range(count):
            out[picks[i]] = self.whole[i]
        return True

    cdef bint bound_adjoint(self, const double* e, double* out) noexcept nogil:
        """For all of A. A column meets only its own layer of e."""
        cdef Index n = self.offsets[1]
        for _ in range(self.layers):
            if not (<Matrix>self.parts[0]).bound_adjoint(e, out):
                simd.combine(sqrt(self.dot(e, e, self.height)), self.norms, 0, self.norms, out, n)
            e, out = e + self.height, out + n
        return True

    cdef void adjoint_many(self, const double* r, Index stride, Index vectors, const Index* picks, Index count,
                           double* out) noexcept nogil:
        """The picks must be listed."""
        cdef Index size = self.list_distinct(picks, count) if vectors == 1 else 0, layer, first, k, i
        if size > 0:
            (<Matrix>self.parts[0]).adjoint_many(r, self.height, self.layers, self.distinct, size, self.vector)
            for i in range(count):
                out[i] = self.vector[self.layer_of[picks[i]] * size + self.ranks[self.place_of[picks[i]]]]
            return
        if not (self.sort_picks(self, picks, count) and self.reserve(&self.products, <double>vectors * count)):
            return
        for layer in range(self.layers):
            first, size = self.starts[layer], self.starts[layer + 1] - self.starts[layer]
            if size > 0:
                (<Matrix>self.parts[layer]).adjoint_many(r + layer * self.height, stride, vectors,
                                                         self.places + first, size, self.products)
            for k in range(vectors):
                for i in range(size):
                    out[k * count + self.positions[first + i]] = self.products[k * size + i]

    cdef double picked_work(self, Index count) noexcept nogil:
        return self.layers * (<Matrix>self.parts[0]).picked_work((count + self.layers - 1) // self.layers)

    cdef bint weigh(self, const double* weights, double* sums, double* squares) noexcept nogil:
        cdef Index layer, first
        for layer in range(self.layers):
            first = self.offsets[layer]
            if first < self.offsets[layer + 1] and not (<Matrix>self.parts[layer]).weigh(
                    weights + layer * self.height, self.vector + first, sums + first):
                return False
        memcpy(squares, sums, self.n * sizeof(double))
        self.gather(sums)
        memcpy(self.vector, squares, self.n * sizeof(double))
        self.gather(squares)
        return True

    cdef void survey(self, const double* b, double* out) noexcept nogil:
        (<Matrix>self.parts[0]).survey(b, out)
        if not self.context.failed():
            (<Matrix>self.parts[0]).adjoint_many(b + self.height, self.height, self.layers - 1, NULL,
                                                 self.offsets[1], out + self.offsets[1])
        self.take_stock()
        self.copy_norms()

    cdef bint may_be_uneven(self) noexcept nogil:
        return (<Matrix>self.parts[0]).may_be_uneven()

    cdef void estimate_norms(self) noexcept nogil:
        if self.costly_columns:
            (<Matrix>self.parts[0]).estimate_norms()
            self.copy_norms()

    cdef void copy_norms(self) noexcept nogil:
        cdef Index layer
        for layer in range(self.layers if not self.context.failed() and self.reserve(&self.norms, self.n) else 0):
            memcpy(self.norms + self.offsets[layer], (<Matrix>self.parts[0]).norms,
                   self.offsets[1] * sizeof(double))

    cdef void gram(self, const Index* picks, Index first, Index count, double** out) noexcept nogil:
        """A layer's own entries are formed at the front of each row, and then moved to their places."""
        cdef Index layer, start, size, known, row, column, j
        cdef const Index* positions
        if not (self.sort_picks(self, picks, count) and self.reserve(&self.rows, count)):
            return
        for layer in range(self.layers):
            start, size, known = self.starts[layer], self.starts[layer + 1] - self.starts[layer], 0
            positions = self.positions + start
            for row in range(size):
                self.rows[row], known = out[positions[row]], known + (positions[row] < first)
            if known < size:
                (<Matrix>self.parts[layer]).gram(self.places + start, known, size, self.rows)
            for row in range(known, size):
                column = row
                for j in range(positions[row], -1, -1):
                    if column >= 0 and positions[column] == j:
                        self.rows[row][j], column = self.rows[row][column], column - 1
                    else:
                        self.rows[row][j] = 0

    cdef void append(self, Matrix source, const Index* picks, Index count) noexcept nogil:
        cdef Index layer, first, column, known, i
        if not (self.make_room(self.n + count) and self.sort_picks(<Stacked>source, picks, count)):
            return
        for layer in range(self.layers):
            first, known = self.starts[layer], (<Matrix>self.parts[layer]).n
            for i in range(first, self.starts[layer + 1]):
                column = self.n + self.positions[i]
                self.layer_of[column], self.place_of[column] = layer, known + i - first
            if first < self.starts[layer + 1] and self.is_last_use(layer):
                (<Matrix>self.parts[layer]).append(<Matrix>(<Stacked>source).parts[layer], self.places + first,
                                                   self.starts[layer + 1] - first)
        # An operator learns the norm of a column when that is copied.
        for i in range(count if source.costly_columns else 0):
            column = (<Stacked>source).place_of[picks[i]]
            source.norms[picks[i]] = (<Matrix>(<Stacked>source).parts[0]).norms[column]
        self.height = (<Stacked>source).height
        if not self.context.failed():
            self.take_stock()

    cdef void keep(self, const Index* picks, Index count) noexcept nogil:
        cdef Index layer, first, i
        if not self.sort_picks(self, picks, count):
            return
        for layer in range(self.layers):
            first = self.starts[layer]
            if self.is_last_use(layer):
                (<Matrix>self.parts[layer]).keep(self.places + first, self.starts[layer + 1] - first)
            for i in range(first, self.starts[layer + 1]):
                self.layer_of[self.positions[i]], self.place_of[self.positions[i]] = layer, i - first
        self.take_stock()
