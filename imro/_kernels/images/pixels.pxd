cimport cython

from ..runtime.bulk cimport Bulk
from ..runtime.common cimport Distances, Image, Index, Sweep, Variation
from .cosine cimport Cosine
from .sweeps cimport Sweeps


# An image and its penalty, as the caller has them: in C order, with the two parts of a complex number adjacent.
cdef struct Picture:
    Index axes
    Index sizes[3]
    double weights[3]    # of the differences
    Index colours
    Index channel_axis   # the axes that come before the colours
    Index parts
    bint isotropic
    const double* lower  # NULL for none
    const double* upper


cdef enum Pass:
    PRIMAL
    MEASURE
    ASSESS
    DIFFERENCES


cdef struct Tally:
    Variation variation
    Distances distances


@cython.final
cdef class Pixels(Bulk):
    cdef Image image
    cdef Cosine cosine
    cdef Sweeps sweeps
    cdef Index size, field_size    # of all planes
    cdef Index colours, run        # the caller's x has this many pixels of one colour before the next colour
    cdef bint is_planar            # the caller's order is that of the planes
    cdef bint is_signal            # its prox is exact
    cdef double* bounds
    cdef double* scratch           # an image, which any pass may overwrite
    cdef double* extrapolated      # a field, for the prox that was begun last
    cdef double* inverses          # minus those of the eigenvalues of D'D
    cdef bint has_inverses

    cdef Index lines, chunks
    cdef double work, squared_norm  # of D, at most
    cdef Pass task
    cdef Sweep job
    cdef bint clips
    cdef Tally* tallies

    cdef bint bind(self, const Picture* picture) noexcept nogil
    cdef void take_axes(self, const Picture* picture) noexcept nogil
    cdef bint take_bounds(self, const Picture* picture) noexcept nogil
    cdef void reorder(self, const double* source, bint to_planes, double* out) noexcept nogil
    cdef void make_feasible(self, const double* x, double* out) noexcept nogil
    cdef Tally run_pass(self, Pass task) noexcept nogil
    cdef void primal(self, const double* v, double* p, double scale, bint clips, double* out) noexcept nogil
    cdef Variation measure(self, double* x, double* p) noexcept nogil
    cdef Tally assess(self, const Sweep* prox) noexcept nogil
    cdef double sweep(self, const Sweep* prox, bint clips, double age, Index count) noexcept nogil
    cdef void balance(self, const double* g, double* p) noexcept nogil
    cdef bint find_inverses(self) noexcept nogil
