from ..matrices.matrix cimport Matrix
from .full_problem cimport FullProblem


cdef bint gram_is_cheap(Matrix matrix) noexcept nogil
cdef bint rough_gram_serves(Matrix matrix) noexcept nogil
cdef double gram_price(Matrix matrix, bint is_rough) noexcept nogil
cdef double promised_rate(FullProblem full) noexcept nogil
cdef bint looks_dense(FullProblem full, double lam, double solved, bint is_at_zero) noexcept nogil
