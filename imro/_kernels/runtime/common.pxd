# The plain types and one-line formulas that all kernels share.

from libc.stdint cimport int8_t, int16_t, uint64_t

from .costs cimport CACHE_LINE, SHORTEST_RUN

ctypedef Py_ssize_t Index

ctypedef fused real:
    float
    double


cdef extern from * nogil:
    """
    #define IMRO_WALL 1e300
    """
    # Stands in for an infinite penalty weight, since infinity times a zero coefficient is NaN.
    const double WALL "IMRO_WALL"


# The penalty, apart from lam and the l2 term. Complex numbers are pairs of real coordinates.
cdef struct Terms:
    Index n                 # real coordinates
    Index n_blocks          # coordinates, pairs or groups
    bint blocked            # 2-norms of blocks in place of absolute values
    const double* weights   # one a block; NULL for all ones, which needs single unbounded coordinates
    const double* lower     # both bounds, or neither; in a block, each is zero or infinite
    const double* upper
    const Index* starts     # block j is members[starts[j]:starts[j + 1]]; NULL for adjacent pairs
    const Index* members


# The points x + pull g + t u, for any t, to be shrunk by `threshold` times the weights.
cdef struct Line:
    const void* x
    const void* u
    const double* g         # NULL for none
    double pull
    double threshold
    bint single             # x and u hold float32


# The sums over coordinates that make up phi(t).
cdef struct Probe:
    double value            # u'(shrunk point - x)
    double slope            # its derivative in t
    double size             # the scale of its rounding error; NaN if the line is not finite
    double length           # u'u


# A probe at t, and the coordinates of a Line whose breakpoints lie within `reach` of it.
cdef struct Nearby:
    double t
    double reach
    double value
    double slope
    double* x               # with room for one more than `most`
    double* u
    Index count             # `most` if there are too many
    Index most


# The sums over coordinates from which objective, gap and subgradient norm follow.
cdef struct Measures:
    double penalty
    double subgradient      # squared norm of the smallest subgradient
    double free             # the part of that on unpenalised coordinates
    double worst            # the largest |g| / (lam w) on coordinates that no bound holds
    double loose_penalty    # the penalty, and x'g, over those same coordinates
    double loose_slope


# How many coordinates are neither at zero nor at a bound, and how many of the others are pulled away.
cdef struct Census:
    Index interior
    Index violators


# A dense matrix as its contiguous lines: columns in Fortran order, rows in C order.
cdef struct Lines:
    const void* data
    Index stride
    bint single             # float32 entries
    const double* centre    # subtracted from each column; NULL for none


# Some rows of a dense matrix, rounded to whole numbers.
cdef struct Quantised:
    int16_t* entries        # by columns
    Index stride
    Index height
    double* units           # what 1 stands for in each column


cdef enum:
    LARGEST_COARSE = 127
    COARSE_BLOCK = 64


# Some columns of a dense matrix, rounded to whole numbers up to that size. Its lines are whole blocks.
cdef struct Coarse:
    int8_t* entries
    Index stride
    double* units           # what 1 stands for in each line


# What the first pass over a matrix adds up for each column a, after subtracting its centre.
cdef struct Survey:
    const double* target
    const double* weights   # of the rows; NULL for ones, and then there are no sums
    double* products        # a' target
    double* squares         # weights' a^2
    double* sums            # weights' a


# The built-in losses that are a sum over the rows.
cdef enum Family:
    LOGISTIC
    POISSON
    GAMMA
    TWEEDIE
    HUBER


# Rows of such a loss, at eta + intercept. The file of each family says what its targets and parameter are.
cdef struct Rows:
    Family family
    double parameter
    const double* targets
    const double* weights
    const double* eta
    double intercept
    Index count


# Rows of the multinomial loss. A vector has `stride` entries for each class; those from `top` are meant.
cdef struct Classes:
    const Index* classes
    const double* weights
    double* shares          # the probabilities that the Hessian is built from
    Index layers
    Index stride
    Index top
    Index count             # at most CLASS_ROWS


cdef enum:
    CLASS_ROWS = 256


# An image as a plane of lines for each channel. D takes forward differences, which end in zeros.
# A field has such planes for each axis, the slowest first, and zeros before them for one step along that axis.
# Each of its planes ends in zeros as D's do, so a step back from a border always finds a zero.
cdef struct Image:
    Index axes, channels
    Index pixels            # in a plane
    Index axis_stride       # of a field
    Index sizes[3]
    Index strides[3]
    double weights[3]       # of the differences
    bint isotropic
    const double* lower     # both bounds, or neither
    const double* upper


# One accelerated step on the dual of a prox: the field p within `radius`, with x = v - scale D'p.
cdef struct Sweep:
    const double* v
    double* x
    double* mean            # of x, in which this step has `share`
    double* p
    double* q               # p, extrapolated
    double scale, step, radius, momentum, share


# Sums and a maximum over the norms that make up the total variation.
cdef struct Variation:
    double total
    double paired           # p'Dx
    double largest          # of p, squared


# How far an x is from the z that a field gives, which is v - scale D'p within the bounds.
cdef struct Distances:
    double apart            # |x - z|^2
    double excess           # by which |x - v + scale D'p|^2 exceeds that of z
    double moved            # |x - v|^2


cdef enum:
    LANES = 4               # complex lines in a Fourier transform, side by side
    PANEL_LINES = 8         # the real lines that they hold
    MOST_PASSES = 64


# The tables of a cosine transform of length n. Complex numbers are pairs.
cdef struct Waves:
    Index n
    Index length            # of its Fourier transforms; more than n in Bluestein's convolution
    Index passes
    int radices[MOST_PASSES]
    const double* roots     # exp(-2 pi i k / length)
    const double* turns     # exp(-pi i k / 2 n)
    const double* chirp     # exp(-pi i k^2 / n)
    const double* response  # the Fourier transform of the chirp's conjugate, over the length


# Lines along one axis. In place, they are transformed if `forward`, multiplied by any gains, and perhaps undone.
cdef struct Panel:
    double* lines[PANEL_LINES]
    const double* gains[PANEL_LINES]
    Index stride
    bint forward, backward
    double* room            # for 2 PANEL_LINES lines of the Fourier transform's length


# A lower triangular factor whose rows may lie anywhere.
cdef struct Triangle:
    double** rows
    double* inverse_diagonal
    Index size
    const Index* firsts     # the column at which each row begins, the same for a strip of rows; NULL for 0
    bint single             # the finished rows hold floats, in the first half of their memory
    bint is_indefinite      # rounding has outweighed the ridge in some row


cdef inline double smaller(double a, double b) noexcept nogil:
    return a if a < b else b


cdef inline double larger(double a, double b) noexcept nogil:
    return a if a > b else b


cdef inline double clamp(double value, double low, double high) noexcept nogil:
    return smaller(high, larger(low, value))


cdef inline double entry_of(const void* array, bint single, Index i) noexcept nogil:
    return (<const float*>array)[i] if single else (<const double*>array)[i]


cdef inline double centre_of(const Lines* lines, Index column) noexcept nogil:
    return 0.0 if lines.centre == NULL else lines.centre[column]


cdef inline double weighted(double lam, double weight) noexcept nogil:
    # The NaN of 0 * infinity fails the comparison, so an infinite weight holds at lam = 0 too.
    return smaller(lam * weight, WALL)


cdef inline double level_of(const Terms* terms, double lam, Index block) noexcept nogil:
    return lam if terms.weights == NULL else weighted(lam, terms.weights[block])


cdef inline double bounded(const Terms* terms, Index i, double value) noexcept nogil:
    return value if terms.lower == NULL else clamp(value, terms.lower[i], terms.upper[i])


cdef inline double pull_at_zero(const Terms* terms, Index i, double g) noexcept nogil:
    """Of this gradient on a coefficient at zero, in the ways that its bounds leave. It may be negative."""
    if terms.lower == NULL:
        return larger(g, -g)
    return larger(g if terms.lower[i] < 0 else -WALL, -g if terms.upper[i] > 0 else -WALL)


cdef inline bint allows_zero(const Terms* terms) noexcept nogil:
    cdef Index i
    for i in range(0 if terms.lower == NULL else terms.n):
        if not terms.lower[i] <= 0 <= terms.upper[i]:
            return False
    return True


cdef inline bint is_within(const Terms* terms, Index i, double value) noexcept nogil:
    """Strictly."""
    return terms.lower == NULL or terms.lower[i] < value < terms.upper[i]


cdef inline Index block_start(const Terms* terms, Index block) noexcept nogil:
    if terms.starts != NULL:
        return terms.starts[block]
    return 2 * block if terms.blocked else block


cdef inline Index member(const Terms* terms, Index place) noexcept nogil:
    return place if terms.members == NULL else terms.members[place]


cdef inline Index picked(const Index* picks, Index place) noexcept nogil:
    return place if picks == NULL else picks[place]


cdef inline double scattered(uint64_t place) noexcept nogil:
    """A fixed sequence that behaves as if drawn evenly from -1 to 1: SplitMix64's output function."""
    place = (place + 1) * 0x9E3779B97F4A7C15ULL
    place = (place ^ (place >> 30)) * 0xBF58476D1CE4E5B9ULL
    place = (place ^ (place >> 27)) * 0x94D049BB133111EBULL
    return (place >> 11) / 4503599627370496.0 - 1


cdef inline Index pieces(Index total, Index piece) noexcept nogil:
    return (total + piece - 1) // piece


cdef inline Index cut(Index total, Index part, Index parts) noexcept nogil:
    """Where a part begins, so that threads never write to the same cache line."""
    return total if part == parts else total * part // parts // CACHE_LINE * CACHE_LINE


cdef inline Index middle_of(Index total, Index part, Index parts) noexcept nogil:
    """Of one of so many equal parts, which makes an even sample."""
    return (2 * part + 1) * total // (2 * parts)


cdef inline Index padded(Index length) noexcept nogil:
    """A stride of whole cache lines, and an odd number of them so that columns use different cache sets."""
    return CACHE_LINE * (pieces(length, CACHE_LINE) | 1)


cdef inline Index apart(Index length) noexcept nogil:
    """A stride for sums that several threads keep adding to. Any nearer, each would prefetch the others' lines."""
    return padded(length + 2 * SHORTEST_RUN)
