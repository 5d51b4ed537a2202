# e^-z - 1 + z with z = eta - ln b. Targets are ln b.

cdef inline Term gamma_term(double eta, double log_b) noexcept nogil:
    cdef Exponential ratio = exponential(log_b - eta)
    return Term(ratio.excess, -ratio.less_one, ratio.value)


cdef inline double gamma_dual(double eta, double log_b, double p) noexcept nogil:
    return logarithm(1 - p, -p).entropy - p * (eta - log_b)
