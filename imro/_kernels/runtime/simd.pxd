from libc.stdint cimport int16_t, int32_t

from .common cimport (
    Census, Classes, Coarse, Distances, Image, Index, Line, Lines, Measures, Nearby, Panel, Probe, Quantised, Rows,
    Survey, Sweep, Terms, Triangle, Variation, Waves,
)


cdef enum:
    TILE = 4   # rows of a factor that are read together
    STRIP = 8  # and that are eliminated together,
    SINGLE_STRIP = 16  # or in single precision
    TURNS_A_ROW = 10  # numbers that hold its rotations: at most 8 x 8 for seven rows, or 16 x 16 floats for 15
    BAND = 8   # sparse columns spread out side by side, so that one read of another column serves them all


# The vectorised loops of one instruction set. loops/*.pxi documents each.
cdef struct Loops:
    double (*dot)(const double*, const double*, Index) noexcept nogil
    double (*total)(const double*, Index) noexcept nogil
    double (*total_size)(const double*, Index) noexcept nogil
    void (*combine)(double, const double*, double, const double*, double*, Index) noexcept nogil
    void (*multiply)(const double*, const double*, double*, Index) noexcept nogil
    double (*largest)(const double*, Index) noexcept nogil
    Index (*count_falls)(const void*, bint, Index, Index) noexcept nogil
    Index (*count_nonzero)(const double*, Index) noexcept nogil
    Index (*list_outside)(const double*, Index, double, double, Index*) noexcept nogil
    Index (*extrapolate)(const double*, const double*, double, double*, Index) noexcept nogil
    Index (*split_step)(const Line*, const double*, const double*, double, double, double*, double*,
                        Index) noexcept nogil

    Probe (*probe)(const Terms*, const Line*, double) noexcept nogil
    void (*probe_near)(const Line*, Index, Nearby*) noexcept nogil
    double (*shrink_line)(const Terms*, const Line*, double, void*) noexcept nogil
    bint (*shrink)(const void*, bint, const double*, bint, bint, void*, Index) noexcept nogil
    Measures (*measure)(const Terms*, double, const double*, const double*, double*) noexcept nogil
    double (*penalty_of)(const Terms*, double, const double*) noexcept nogil
    Census (*take_census)(const Terms*, const double*, const double*) noexcept nogil
    void (*score)(const Terms*, double, double, const double*, const double*, double*) noexcept nogil
    void (*age)(const Terms*, double, double, double, const double*, double*, double*,
                double*) noexcept nogil
    void (*longest_parts)(const double*, Index, const Index*, Index, double*) noexcept nogil

    void (*dot_columns)(const Lines*, Index, Index, const Index*, Index, Index, const double*, const double*,
                        double*, double*) noexcept nogil
    void (*dot_and_add)(const Lines*, Index, const Index*, Index, Index, const double*, double*, const Index*,
                        Index, const double*, double*) noexcept nogil
    void (*add_columns)(const Lines*, const Index*, Index, Index, Index, const double*, double*) noexcept nogil
    void (*survey_columns)(const Lines*, Index, Index, Index, Index, const Survey*) noexcept nogil
    void (*add_rows)(const Lines*, Index, Index, const Index*, Index, Index, const double*,
                     double*) noexcept nogil
    void (*dot_rows)(const Lines*, const Index*, Index, Index, Index, const double*, double*) noexcept nogil
    void (*survey_rows)(const Lines*, Index, Index, Index, Index, const Survey*) noexcept nogil
    void (*pack)(const Lines*, bint, const Index*, Index, Index, Index, const double*, double*,
                 Index) noexcept nogil
    void (*quantise)(const Lines*, const Index*, const double*, Index, Index, const double*,
                     const Quantised*) noexcept nogil
    void (*round_to_whole)(const double*, double, int16_t*, Index) noexcept nogil
    void (*coarsen)(const Lines*, bint, Index, Index, Index, Index, const Coarse*) noexcept nogil
    void (*dot_coarse_columns)(const Coarse*, Index, const Index*, Index, Index, const int16_t*,
                               int32_t*) noexcept nogil
    void (*transpose_blocks)(const int16_t*, Index, int16_t*) noexcept nogil
    void (*add_coarse_rows)(const Coarse*, Index, Index, const int16_t*, int32_t*, int32_t*) noexcept nogil

    void (*gram_rows)(const double*, Index, Index, const Index*, Index, Index, double**) noexcept nogil
    void (*rough_gram_rows)(const Quantised*, Index, Index, double**) noexcept nogil
    void (*band_products)(const double*, const int32_t*, Index, const double*, double*) noexcept nogil
    void (*eliminate)(Triangle*, Index, Index, Index, double*) noexcept nogil
    void (*factorise)(Triangle*, Index, Index, Index, double, double*) noexcept nogil
    void (*solve_lower)(const Triangle*, double*) noexcept nogil
    void (*solve_upper)(const Triangle*, Index, double*) noexcept nogil
    void (*rotate_out)(Triangle*, Index, double*, double*) noexcept nogil

    void (*exponentials)(const double*, double*, Index) noexcept nogil
    void (*logarithms)(const double*, bint, double*, Index) noexcept nogil
    double (*evaluate_rows)(const Rows*, double, double*, double*) noexcept nogil
    double (*dual_of_rows)(const Rows*, const double*, double) noexcept nogil
    double (*evaluate_classes)(const Classes*, const double*, const double*, double, double*,
                               double*) noexcept nogil
    void (*curve_classes)(const Classes*, const double*, const double*, double*) noexcept nogil
    double (*dual_of_classes)(const Classes*, const double*, const double*, const double*, double) noexcept nogil

    void (*primal_line)(const Image*, const double*, const double*, double, bint, Index, double*) noexcept nogil
    void (*dual_line)(const Image*, const Sweep*, Index) noexcept nogil
    void (*measure_line)(const Image*, const double*, const double*, Index, Variation*) noexcept nogil
    void (*differences_of_line)(const Image*, const double*, Index, double*) noexcept nogil
    void (*compare_line)(const Image*, const Sweep*, Index, Distances*) noexcept nogil
    double* (*fourier)(const Waves*, double*, double*) noexcept nogil
    void (*cosine)(const Waves*, const Panel*) noexcept nogil


cdef Loops* simd
