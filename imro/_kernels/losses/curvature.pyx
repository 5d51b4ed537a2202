"""The Hessian A'HA of a loss on some columns, with the intercept eliminated: normal(), gram() and norms."""

cimport cython
from libc.math cimport sqrt
from libc.string cimport memcpy, memset

from ..runtime.common cimport larger
from ..runtime.costs cimport BLOCK_ENTRIES, ROW_WORK
from ..runtime.simd cimport simd
from .expansion cimport Expansion

cdef double RIDGE = 1e-14    # of a column's weighted squares: below this, its entries are rounding
cdef Index LARGEST_BATCH = 8  # of columns whose rows of a Gram matrix are found in one pass
cdef double SCALING_WORK = 6  # of copying the columns with their rows scaled, in half products
cdef double COUPLED_WORK = 4  # of a row in a product with an H that is not diagonal, against one that is


@cython.final
cdef class Curvature(Matrix):
    cdef bint select(self, Matrix columns, void* expansion, const Index* numbers, Matrix source) noexcept nogil:
        """The columns are these of the source."""
        cdef Index m = columns.m, n = columns.n
        cdef bint is_diagonal = (<Expansion>expansion).loss.is_diagonal
        self.columns, self.expansion, self.m, self.n = <void*>columns, expansion, m, n
        self.by_weights, self.has_roots = is_diagonal and columns.has_weighted_gram, False
        self.has_rough_gram = self.by_weights and columns.has_rough_gram
        self.precision, self.product_work = source.precision, columns.product_work
        self.batch = max(2, min(LARGEST_BATCH, 2 * (BLOCK_ENTRIES // m)))
        cdef double curve_work = ROW_WORK * m * (1 if is_diagonal else COUPLED_WORK)
        cdef double passes = columns.further_work + (1 - columns.further_work) / self.batch
        self.normal_work = 2 * columns.product_work + curve_work
        if self.by_weights:
            self.entry_work = columns.entry_work + SCALING_WORK * columns.product_work / n / n
        else:
            passes += 0 if columns.skips_zeros else 2
            self.entry_work = (2 * curve_work + passes * columns.product_work) / n
        if not (self.reserve(&self.norms, n) and self.reserve(&self.sums, n) and self.reserve(&self.ridge, n)
                and self.reserve(&self.image, m) and self.reserve(&self.unit, n)
                and self.reserve(&self.product, n)):
            return False
        self.find_norms(numbers, source.norms)
        return True

    cdef void find_norms(self, const Index* numbers, const double* plain_norms) noexcept nogil:
        """They only scale the columns, so those that are read in place take the mean of the weights."""
        cdef const double* weights = (<Expansion>self.expansion).loss.diagonal
        cdef bint is_centred = (<Expansion>self.expansion).has_intercept
        cdef double layers = (<Expansion>self.expansion).loss.layers, usual, squares
        cdef Index j
        self.total_weight = simd.total(weights, self.m)
        self.has_sums = (<Matrix>self.columns).weigh(weights, self.sums, self.norms)
        for j in range(self.n):
            usual = plain_norms[numbers[j]] ** 2 * (self.total_weight / self.m)
            squares = self.norms[j] if self.has_sums else usual
            self.ridge[j] = RIDGE * larger(squares, usual)
            if self.has_sums and is_centred and layers == 1:
                squares = larger(squares - self.sums[j] * (self.sums[j] / self.total_weight), 0)
            self.norms[j] = sqrt(squares + self.ridge[j])

    cdef void normal(self, const double* x, const Index* picks, Index count, double* out) noexcept nogil:
        cdef Index j
        (<Matrix>self.columns).forward(x, self.image)
        (<Expansion>self.expansion).curve(self.image, self.image)
        (<Matrix>self.columns).adjoint(self.image, out)
        for j in range(self.n):
            out[j] += self.ridge[j] * x[j]

    cdef void gram(self, const Index* picks, Index first, Index count, double** out) noexcept nogil:
        if self.by_weights:
            self.gram_by_weights(picks, first, count, out)
            return
        if not (self.reserve(&self.image, <double>self.batch * self.m)
                and self.reserve(&self.product, <double>self.batch * self.n)):
            return
        memset(self.unit, 0, self.n * sizeof(double))
        while first < count and not self.context.failed():
            self.gram_by_products(picks, first, min(first + self.batch, count), out)
            first += self.batch
            self.context.poll()

    cdef void gram_by_products(self, const Index* picks, Index first, Index count, double** out) noexcept nogil:
        cdef double* image
        cdef Index i
        for i in range(first, count):
            image, self.unit[picks[i]] = self.image + (i - first) * self.m, 1
            (<Matrix>self.columns).forward(self.unit, image)
            (<Expansion>self.expansion).curve(image, image)
            self.unit[picks[i]] = 0
        (<Matrix>self.columns).adjoint_many(self.image, self.m, count - first, picks, count, self.product)
        for i in range(first, count):
            memcpy(out[i], self.product + (i - first) * count, (i + 1) * sizeof(double))
            out[i][i] += self.ridge[picks[i]]

    cdef void gram_by_weights(self, const Index* picks, Index first, Index count, double** out) noexcept nogil:
        cdef Index i
        if not self.prepare_weights(picks, count):
            return
        (<Matrix>self.columns).weighted_gram(self.roots, picks, first, count, out)
        for i in range(first, count):
            if self.is_centred():
                simd.combine(1, out[i], -self.sums[picks[i]], self.product, out[i], i + 1)
            out[i][i] = larger(out[i][i], 0) + self.ridge[picks[i]]

    cdef void rough_gram(self, const double* roots, const double* means, const Index* picks, Index first,
                         Index count, double** out) noexcept nogil:
        """The means go first: taken from rounded products, they could leave the Hessian indefinite."""
        cdef Index i
        if not self.prepare_weights(picks, count):
            return
        (<Matrix>self.columns).rough_gram(self.roots, self.product, picks, first, count, out)
        for i in range(first, count):
            out[i][i] += self.ridge[picks[i]]

    cdef inline bint is_centred(self) noexcept nogil:
        return (<Expansion>self.expansion).has_intercept and self.total_weight > 0

    cdef bint prepare_weights(self, const Index* picks, Index count) noexcept nogil:
        """Find their roots, and put in `product` the weighted means that these columns lose."""
        cdef const double* weights = (<Expansion>self.expansion).loss.diagonal
        cdef Index i
        if not self.reserve(&self.roots, self.m):
            return False
        for i in range(0 if self.has_roots else self.m):
            self.roots[i] = sqrt(weights[i])
        if self.is_centred() and not self.has_sums:
            (<Matrix>self.columns).adjoint(weights, self.sums)
        self.has_roots = self.has_sums = True
        for i in range(count):
            self.product[i] = self.sums[picks[i]] / self.total_weight if self.is_centred() else 0
        return True
