"""Matrices known only through their products: C functions, or a Python object.

With a wrong adjoint the gap would prove nothing. So A z is found once, for a random z, and every product
g = A'r must then meet z'g = (A z)'r. The same test shows if the products are coarser than their type.
"""

from libc.float cimport FLT_EPSILON
from libc.math cimport INFINITY, fabs, isfinite, sqrt
from libc.string cimport memcpy, memset

from ..runtime.arrays cimport address, copy_of
from ..runtime.common cimport Index, larger, scattered, smaller
from ..runtime.context cimport NOT_FINITE, OUT_OF_RANGE, PRODUCT_FAILED, WRONG_ADJOINT
from ..runtime.costs cimport PYTHON_CALL_WORK, TILE_SPEEDUP, TRANSFORM_WORK
from ..runtime.simd cimport simd
from .matrix cimport SMALLEST_NORM
from .sampled_norms cimport sample_looks_uneven, sample_squares, sampling_room

from numpy import frombuffer, intp

cdef double DOUBLE_LENIENCY = 1e-6
cdef double SINGLE_LENIENCY = 1e-3
cdef double LATER_LENIENCY = 10  # times as much after the first test, so that chance does not end a long solve
# A z must lie within these factors of 1, or later products could underflow or overflow.
cdef double DOUBLE_RANGE = 1e140
cdef double SINGLE_RANGE = 1e28
cdef double LEAST_SQUARE = 1e-280
cdef double DOUBLE_MISMATCH = 1e-13  # the most that products in double precision explain
cdef double NOISE_MARGIN = 8         # of the precision over one mismatch, which may be small by chance
cdef double UNKNOWN_NORM = 1.0000001  # stands for 1, and tells a column from one that is known to have that norm


cdef class Operator(Matrix):
    cdef void bind(self, Index m, Index n, Product forward, Product adjoint, void* data,
                   double precision) noexcept nogil:
        self.m, self.n, self.precision, self.column_precision = m, n, precision, precision
        self.multiply, self.multiply_adjoint, self.data = forward, adjoint, data
        self.costly_columns = True
        self.product_work = PYTHON_CALL_WORK + TRANSFORM_WORK * (m + n)

    cdef void call(self, Product product, const double* vector, double* out, Index length) noexcept nogil:
        if self.context.failed():
            return
        self.context.n_products += 1
        if product(vector, out, self.data):
            self.context.halt(PRODUCT_FAILED)
        elif not isfinite(simd.largest(out, length)):
            self.context.halt(NOT_FINITE)
        self.context.poll()

    cdef void forward(self, const double* x, double* out) noexcept nogil:
        self.call(self.multiply, x, out, self.m)

    cdef void adjoint(self, const double* r, double* out) noexcept nogil:
        self.call(self.multiply_adjoint, r, out, self.n)
        if self.leniency > 0 and not self.context.failed():
            self.check_adjoint(r, out)

    cdef void survey(self, const double* b, double* out) noexcept nogil:
        cdef Index j
        if self.reserve(&self.norms, self.n) and self.reserve(&self.probe, self.n + self.m):
            for j in range(self.n):
                self.norms[j] = UNKNOWN_NORM
            self.knows_norms = False
            self.send_probe()
            self.adjoint(b, out)
            self.leniency *= LATER_LENIENCY

    cdef void send_probe(self) noexcept nogil:
        cdef double* image = self.probe + self.n
        cdef bint single = self.precision >= FLT_EPSILON
        cdef double most = SINGLE_RANGE if single else DOUBLE_RANGE, largest
        cdef Index j
        for j in range(self.n):
            self.probe[j] = scattered(j)
        self.forward(self.probe, image)
        if self.context.failed():
            return
        largest = simd.largest(image, self.m)
        if largest > 0 and not 1 / most <= largest <= most:
            self.context.halt(OUT_OF_RANGE)
        self.probe_size = sqrt(simd.dot(image, image, self.m) / larger(self.m, 1))
        self.leniency = INFINITY if self.is_approximate else SINGLE_LENIENCY if single else DOUBLE_LENIENCY

    cdef void check_adjoint(self, const double* r, const double* g) noexcept nogil:
        cdef double mismatch = fabs(simd.dot(self.probe, g, self.n) - simd.dot(self.probe + self.n, r, self.m))
        cdef double squares = simd.dot(r, r, self.m)
        cdef double typical = 0.5 * (self.probe_size * sqrt(squares) + sqrt(simd.dot(g, g, self.n)))
        if not squares > LEAST_SQUARE:
            return
        if mismatch > self.leniency * typical:
            self.context.halt(WRONG_ADJOINT)
        elif mismatch > DOUBLE_MISMATCH * typical:
            self.precision = larger(self.precision, smaller(NOISE_MARGIN * mismatch / typical, FLT_EPSILON))
            self.column_precision = self.precision if self.costly_columns else 0

    cdef bint lacks_norms(self) noexcept nogil:
        """If so, this also makes room for sampling them."""
        return not (self.knows_norms or self.has_gram) and self.reserve(&self.samples, sampling_room(self))

    cdef bint may_be_uneven(self) noexcept nogil:
        cdef bint answer = not self.lacks_norms() or sample_looks_uneven(self, self.samples)
        self.discard(&self.samples)
        return answer

    cdef void estimate_norms(self) noexcept nogil:
        cdef Index j
        if not self.lacks_norms():
            return
        sample_squares(self, self.samples)
        self.knows_norms = not self.context.failed()
        for j in range(self.n if self.knows_norms else 0):
            if self.norms[j] == UNKNOWN_NORM:
                self.norms[j] = larger(sqrt(self.samples[j]), SMALLEST_NORM)
        self.discard(&self.samples)

    cdef void pack(self, const Index* picks, Index count, double* out, Index stride) noexcept nogil:
        cdef Index j
        if not self.reserve(&self.unit, self.n):
            return
        for j in range(count):
            memset(self.unit, 0, self.n * sizeof(double))
            self.unit[picks[j]] = 1
            self.forward(self.unit, out + j * stride)
            self.norms[picks[j]] = larger(sqrt(simd.dot(out + j * stride, out + j * stride, self.m)),
                                          SMALLEST_NORM)


cdef int python_forward(const double* x, double* out, void* data) noexcept with gil:
    cdef PythonOperator matrix = <PythonOperator>data
    return matrix.ask("forward", x, matrix.n, out, matrix.m)


cdef int python_adjoint(const double* r, double* out, void* data) noexcept with gil:
    cdef PythonOperator matrix = <PythonOperator>data
    return matrix.ask("adjoint", r, matrix.m, out, matrix.n)


cdef class PythonOperator(Operator):
    """An imro._problem.matrices.Products. One that is stored also gives column norms and Gram entries."""

    cdef int attach(self, object products) except -1:
        self.products, self.is_approximate = products, not products.has_exact_adjoint
        self.bind(products.m, products.n, python_forward, python_adjoint, <void*>self, products.precision)
        if products.stored:
            self.has_gram, self.costly_columns, self.column_precision = True, False, 0
            self.product_work += products.slowness * self.m * self.n
            self.entry_work, self.gives_columns = self.m / TILE_SPEEDUP, not products.is_complex
        return 0

    cdef int ask(self, str method, const double* vector, Index size, double* out, Index length) noexcept:
        try:
            answer = getattr(self.products, method)(frombuffer(copy_of(vector, size * sizeof(double))))
            memcpy(out, address(answer, length * sizeof(double)), length * sizeof(double))
        except BaseException as error:
            self.context.error = error
            return 1
        return 0

    cdef void survey(self, const double* b, double* out) noexcept nogil:
        if not self.has_gram:
            Operator.survey(self, b, out)
        elif self.reserve(&self.unit, 2 * self.n) and self.reserve(&self.norms, self.n):
            self.context.n_products += 1
            with gil:
                if self.ask("survey", b, self.m, self.unit, 2 * self.n):
                    self.context.halt(PRODUCT_FAILED)
                    return
            memcpy(out, self.unit, self.n * sizeof(double))
            memcpy(self.norms, self.unit + self.n, self.n * sizeof(double))
            self.finish_norms()

    cdef void pack(self, const Index* picks, Index count, double* out, Index stride) noexcept nogil:
        cdef const double* block
        cdef Index j
        if not self.gives_columns:
            Operator.pack(self, picks, count, out, stride)
            return
        with gil:
            try:
                answer = self.products.columns(frombuffer(copy_of(picks, count * sizeof(Index)), intp))
                block = <const double*>address(answer, count * self.m * sizeof(double))
                for j in range(count):
                    memcpy(out + j * stride, block + j * self.m, self.m * sizeof(double))
            except BaseException as error:
                self.context.fail_with(error)

    cdef void gram(self, const Index* picks, Index first, Index count, double** out) noexcept nogil:
        cdef const double* block
        cdef Index i
        if self.context.failed() or first == count:
            return
        with gil:
            try:
                answer = self.products.gram(frombuffer(copy_of(picks, count * sizeof(Index)), intp), first)
                block = <const double*>address(answer, (count - first) * count * sizeof(double))
                for i in range(first, count):
                    memcpy(out[i], block + (i - first) * count, (i + 1) * sizeof(double))
            except BaseException as error:
                self.context.fail_with(error)
