# ln(1 + e^eta) - b eta, written for the less likely class, whose probability keeps its digits. Targets are b.

cdef inline Term logistic_term(double eta, double b) noexcept nogil:
    cdef double odds = exponential(-fabs(eta)).value, likely = 1 / (1 + odds)
    cdef double observed = 1 - b if eta > 0 else b, excess = odds * likely - observed
    return Term(logarithm(1 + odds, odds).value + observed * fabs(eta), -excess if eta > 0 else excess,
                odds * likely * likely)


cdef inline double logistic_dual(double eta, double b, double p) noexcept nogil:
    cdef double excess = -p if eta > 0 else p, share = (1 - b if eta > 0 else b) + excess
    cdef double entropy = share * logarithm(share, share - 1).value if share >= 0 else INFINITY
    return entropy + logarithm(1 - share, -share).entropy - share + excess * fabs(eta)
