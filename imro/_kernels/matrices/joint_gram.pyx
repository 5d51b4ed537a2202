"""The Gram matrix of a Stacked matrix whose layers all use the same columns: one block, repeated."""

cimport cython

from ..runtime.common cimport Index
from ..runtime.costs cimport GRAM_PRODUCT_WORK


cdef GramMatrix empty_gram(context, Matrix source):
    """For least squares on columns of the source."""
    return GramMatrix(context) if source.layers == 1 else JointGram(context, source.layers, source.n)


@cython.final
cdef class JointGram(GramMatrix):
    cdef GramMatrix block
    cdef Index width       # the columns of A in a layer
    cdef Index* layer_of   # for each column,
    cdef Index* place_of   # and its number in the block
    cdef Index* sizes      # of the layers, while they are counted
    cdef Index* listed
    cdef double* vectors   # x by layers, and then its products

    def __init__(self, context, Index layers, Index n):
        self.block, self.layers, self.width = GramMatrix(context), layers, n // layers
        if not self.reserve(&self.sizes, layers):
            raise MemoryError("the solve needs more memory")

    cdef void number_columns(self, Index count) noexcept nogil:
        cdef Index i
        for i in range(self.layers):
            self.sizes[i] = 0
        for i in range(count):
            self.place_of[i] = self.sizes[self.layer_of[i]]
            self.sizes[self.layer_of[i]] += 1
        self.m, self.n, self.entry_work, self.skips_zeros = count, count, 1, True
        self.precision, self.normal_work = self.block.precision, GRAM_PRODUCT_WORK * count * self.block.n
        self.product_work = <double>count * self.block.n

    cdef void extend(self, Matrix source, const Index* picks, const Index* numbers, Index count) noexcept nogil:
        cdef Index size = 0, i
        if not (self.reserve(&self.layer_of, count) and self.reserve(&self.place_of, count)
                and self.reserve(&self.listed, count + 1) and self.reserve(&self.vectors, 2 * count)):
            self.n = 0
            return
        for i in range(count):
            self.layer_of[i], self.listed[size] = numbers[i] // self.width, picks[i]
            size += self.layer_of[i] == 0
        self.block.extend(source, self.listed, NULL, size)
        self.number_columns(count)

    cdef void keep(self, const Index* picks, Index count) noexcept nogil:
        cdef Index size = 0, i
        while count > 0 and picks[count - 1] >= self.n:
            count -= 1
        for i in range(count):
            self.layer_of[i], self.listed[size] = self.layer_of[picks[i]], self.place_of[picks[i]]
            size += self.layer_of[i] == 0
        self.block.keep(self.listed, size)
        self.number_columns(count)

    cdef void forward(self, const double* x, double* out) noexcept nogil:
        cdef Index size = self.block.n, i
        for i in range(self.n):
            self.vectors[self.layer_of[i] * size + self.place_of[i]] = x[i]
        self.block.adjoint_many(self.vectors, size, self.layers, NULL, size, self.vectors + self.n)
        for i in range(self.n):
            out[i] = self.vectors[self.n + self.layer_of[i] * size + self.place_of[i]]

    cdef void gram(self, const Index* picks, Index first, Index count, double** out) noexcept nogil:
        cdef const double* row
        cdef Index i, j
        for i in range(first, count):
            row = self.block.rows[self.place_of[picks[i]]]
            for j in range(i + 1):
                out[i][j] = row[self.place_of[picks[j]]] * (self.layer_of[picks[i]] == self.layer_of[picks[j]])
