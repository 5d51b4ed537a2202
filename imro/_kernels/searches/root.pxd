cdef struct RootSearch:
    double slope
    double last_place     # NaN at first
    double last_mismatch
    double low, high      # the bracket


cdef RootSearch new_search(double slope) noexcept nogil
cdef void forget_bracket(RootSearch* search) noexcept nogil
cdef double next_lam(RootSearch* search, double lam, double mismatch) noexcept nogil
