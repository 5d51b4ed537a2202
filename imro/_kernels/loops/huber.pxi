# Half the square of eta - b, continued by straight lines beyond delta. Targets are b, and the parameter is delta.

cdef inline Term huber_term(double eta, double b, double delta) noexcept nogil:
    cdef double residual = eta - b, slope = clamp(residual, -delta, delta)
    return Term(slope * (residual - 0.5 * slope), slope, 1.0 if slope == residual else 0.0)


cdef inline double huber_dual(double eta, double b, double delta, double p) noexcept nogil:
    return p * (0.5 * p - (eta - b)) if fabs(p) <= delta else INFINITY
