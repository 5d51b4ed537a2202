from ..runtime.common cimport Index


cdef struct Point:
    double lam  # of the Lasso that x solves, or nearly
    double* x
    double* r
    double penalty
    double residual


cdef class Form:
    cdef double limit, tol
    cdef double least        # a bound on the objective that needs no dual point
    cdef double negligible   # an objective that counts as zero
    cdef double first_slope  # expected of the mismatch
    cdef bint limits_penalty

    cdef void begin(self, double limit, double tol, double norm_of_b, double least_penalty) noexcept nogil
    cdef double objective(self, const Point* point) noexcept nogil
    cdef bint holds(self, const Point* point) noexcept nogil
    cdef double lower_bound(self, double reach, double size, double lam, double* divisor) noexcept nogil
    cdef double mismatch(self, const Point* point) noexcept nogil
    cdef bint is_near(self, const Point* point, double lam) noexcept nogil
    cdef double gap_scale(self, const Point* point, double lam) noexcept nogil
    cdef double length(self, const Point* point, const double* image, Index m, double slope) noexcept nogil
