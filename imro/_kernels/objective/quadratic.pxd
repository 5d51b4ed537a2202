from ..runtime.bulk cimport Bulk
from ..runtime.common cimport Index, Terms
from ..runtime.costs cimport COORDINATE_WORK, GRAM_PRODUCT_WORK, ROW_WORK, STEP_WORK
from ..matrices.factor cimport Factor
from ..matrices.matrix cimport Matrix
from .certificate cimport Certificate


# Where a coefficient may go while it keeps its sign.
cdef struct Range:
    double low
    double high
    double slope  # of the penalty


cdef inline double gram_step_work(double n, double layers) noexcept nogil:
    return STEP_WORK + COORDINATE_WORK * n + GRAM_PRODUCT_WORK * n * n / layers


cdef inline double matrix_step_work(Matrix matrix) noexcept nogil:
    cdef double products = matrix.normal_work if matrix.normal_work > 0 else (
        ROW_WORK * matrix.m + (matrix.trip_work if matrix.trip_work > 0 else 2 * matrix.product_work))
    return STEP_WORK + COORDINATE_WORK * matrix.n + products


cdef class Quadratic(Bulk):
    cdef void* matrix
    cdef bint by_hessian
    cdef bint skips_zeros          # the image of a sparse vector costs less
    cdef const double* scale
    cdef const Terms* terms        # in the scaled coordinates
    cdef double lam, l2
    cdef Index m, n
    cdef Index length              # of an image
    cdef double* x
    cdef double* g
    cdef double* v                 # the smallest subgradient
    cdef Certificate state
    cdef double* r                 # unused with products by the Hessian
    cdef double squared_residual   # the l2 term included
    cdef double* trial             # the proposed x; after a step, the previous one
    cdef double* d                 # the proposed or last step
    cdef double* image_d
    cdef double* gradient_change   # H d; with products by the Hessian, image_d holds that
    cdef double curvature          # d'Hd
    cdef bint has_direction
    cdef double* scaled
    cdef double* wanted_image      # if not NULL, the next step tries to write the image of its new v here
    cdef bint has_image            # it has done so, for this lam

    cdef bint bind(self, Matrix matrix, bint by_hessian, const Terms* terms, const double* scale,
                   double l2) noexcept nogil
    cdef void assess(self, double lam) noexcept nogil
    cdef double step_work(self) noexcept nogil
    cdef double entry_work(self) noexcept nogil
    cdef void extend(self, Factor factor, Index count) noexcept nogil
    cdef void set_residual(self, const double* r, double value) noexcept nogil
    cdef void image(self, const double* v, double* out) noexcept nogil
    cdef double inner(self, const double* a, const double* image_a, const double* image_b) noexcept nogil
    cdef double along_step(self, const double* a) noexcept nogil
    cdef void hessian_times(self, const double* v, double* out) noexcept nogil
    cdef Range range_of(self, Index column) noexcept nogil
    cdef double linear_change(self) noexcept nogil
    cdef bint move_to_trial(self, double change) noexcept nogil
    cdef bint take_step(self, double change) noexcept nogil
    cdef void shorten(self, double share) noexcept nogil
    cdef bint follow_step(self, double change) noexcept nogil
    cdef void correlate(self, const double* image, double* out) noexcept nogil
    cdef void finish_correlating(self, const double* image, double* out, Index first, Index last) noexcept nogil
    cdef void take_round_trip(self) noexcept nogil
