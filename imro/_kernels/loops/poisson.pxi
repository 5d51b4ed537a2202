# b (e^z - 1 - z) with z = eta - ln b, or e^eta where b is zero. Targets are ln b; the weights hold the factor b.

cdef inline Term poisson_term(double eta, double log_b) noexcept nogil:
    cdef Exponential ratio = exponential(eta - (log_b if log_b > -INFINITY else 0.0))
    return Term(ratio.excess if log_b > -INFINITY else ratio.value,
                ratio.less_one if log_b > -INFINITY else ratio.value, ratio.value)


cdef inline double poisson_dual(double eta, double log_b, double p) noexcept nogil:
    cdef double ratio = 1 + p if log_b > -INFINITY else p
    cdef Logarithm log = logarithm(ratio, p if log_b > -INFINITY else p - 1)
    cdef double dual = log.entropy - p * (eta - log_b) if log_b > -INFINITY else p * (log.value - 1 - eta)
    return dual if ratio >= 0 else INFINITY
