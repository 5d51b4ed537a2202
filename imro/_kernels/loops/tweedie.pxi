# With a = 2 - power, Poisson's term at a eta over a, plus Gamma's at (1 - a) eta over 1 - a unless b is zero.
# The parameter is a. Targets are ln b, and the weights hold the factor b^a.

cdef inline Term tweedie_term(double eta, double log_b, double a) noexcept nogil:
    cdef Term rising = poisson_term(a * eta, a * log_b)
    cdef Term falling = gamma_term((1 - a) * (eta - log_b) if log_b > -INFINITY else 0.0, 0)
    return Term(rising.value * (1 / a) + falling.value * (1 / (1 - a)), rising.slope + falling.slope,
                a * rising.curvature + ((1 - a) * falling.curvature if log_b > -INFINITY else 0.0))


cdef inline double tweedie_dual(double eta, double log_b, double a, double p) noexcept nogil:
    """Any split of p between the two terms gives a bound. This one is the best to first order."""
    cdef Term rising = poisson_term(a * eta, a * log_b), whole = tweedie_term(eta, log_b, a)
    cdef double part = rising.slope + (p - whole.slope) * (a * rising.curvature / whole.curvature)
    part = larger(part, larger(-1, p - 1)) if log_b > -INFINITY else p
    cdef double falling = gamma_dual((1 - a) * (eta - log_b), 0, smaller(p - part, 1)) * (1 / (1 - a))
    return poisson_dual(a * eta, a * log_b, part) * (1 / a) + (falling if log_b > -INFINITY else 0.0)
