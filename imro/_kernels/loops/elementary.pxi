# exp and log without branches or tables, so that loops over them vectorise. Each also gives what is left of it
# beyond its first terms, where subtracting those would cancel.
#
# Whole numbers pass through an integer type. Adding and subtracting 2^52 would round them too, but the compiler
# may reorder sums here, and GCC 16 then removes both.

cdef extern from * nogil:
    """
    #define IMRO_LN2 0.6931471805599453
    #define IMRO_ROOT_HALF_BITS 0x3FE6A09E667F3BCDLL
    """
    const double LN2 "IMRO_LN2"
    const int64_t ROOT_HALF_BITS "IMRO_ROOT_HALF_BITS"

cdef enum:
    MANTISSA = 52
    BIAS = 1023
    LARGEST_EXPONENT = 708  # e to this power, or its negative, is a normal number


cdef struct Exponential:
    double value
    double less_one
    double excess  # value - 1 - z


cdef struct Logarithm:
    double value
    double entropy  # t ln t - t + 1; infinite for t < 0


cdef inline int64_t bits_of(double value) noexcept nogil:
    cdef int64_t bits
    memcpy(&bits, &value, sizeof(bits))
    return bits


cdef inline Exponential exponential(double z) noexcept nogil:
    cdef double bounded = smaller(larger(z, -LARGEST_EXPONENT), LARGEST_EXPONENT)  # never NaN
    cdef int32_t exponent = <int32_t>(bounded * (1 / LN2) + (BIAS + 0.5))
    cdef double k = exponent - BIAS, r = bounded - k * LN2, rr = r * r, rrrr = rr * rr
    cdef double low = (1 / 2.0 + r * (1 / 6.0)) + rr * (1 / 24.0 + r * (1 / 120.0))
    cdef double middle = (1 / 720.0 + r * (1 / 5040.0)) + rr * (1 / 40320.0 + r * (1 / 362880.0))
    cdef double high = (1 / 3628800.0 + r * (1 / 39916800.0)) + rr * (1 / 479001600.0 + r * (1 / 6227020800.0))
    cdef double tail = rr * (low + rrrr * (middle + rrrr * high))
    cdef double value = (1 + r + tail) * from_bits(<int64_t>exponent << MANTISSA)
    value = value if z == bounded else INFINITY if z > 0 else 0.0
    return Exponential(value, r + tail if k == 0 else value - 1, tail if k == 0 else value - 1 - z)


cdef inline Logarithm logarithm(double t, double less_one) noexcept nogil:
    """Of t, by the series of 2 atanh(s). Near 1 it uses t - 1, which the caller knows more exactly."""
    cdef int64_t bits = bits_of(larger(t, DBL_MIN)), one = <int64_t>BIAS << MANTISSA
    cdef int64_t exponent = <int64_t>((<uint64_t>bits + <uint64_t>(one - ROOT_HALF_BITS)) >> MANTISSA)
    cdef double k = <int32_t>exponent - BIAS
    cdef double y = less_one if k == 0 else from_bits(bits - (exponent << MANTISSA) + one) - 1
    cdef double s = y / (2 + y), q = s * s, qq = q * q, qqqq = qq * qq
    cdef double low = (1 / 3.0 + q * (1 / 5.0)) + qq * (1 / 7.0 + q * (1 / 9.0))
    cdef double high = (1 / 11.0 + q * (1 / 13.0)) + qq * (1 / 15.0 + q * (1 / 17.0))
    cdef double tail = 2 * s * q * (low + qqqq * (high + qqqq * (1 / 19.0)))
    cdef double value = (0.0 if k == 0 else k * LN2) + 2 * s + tail
    cdef double entropy = y * s + t * tail if k == 0 else t * value - less_one
    return Logarithm(value, entropy if t >= 0 else INFINITY)


cdef void exponentials(const double* z, double* out, Index n) noexcept nogil:
    cdef Index i
    for i in range(n):
        out[i] = exponential(z[i]).value


cdef void logarithms(const double* y, bint plus_one, double* out, Index n) noexcept nogil:
    """ln y, or ln(1 + y). An argument of zero counts as the least normal number."""
    cdef double start = 1 if plus_one else 0, end = start - 1
    cdef Index i
    for i in range(n):
        out[i] = logarithm(start + y[i], end + y[i]).value
