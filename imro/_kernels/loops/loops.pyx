"""The vectorised loops. The build compiles this module once for each instruction set.

Conditions inside these loops test only values that are fixed during the loop, so the compiler
hoists them and vectorises each case. It may reorder sums, but must still honour NaN and infinity.
"""

from cpython.pycapsule cimport PyCapsule_New
from libc.float cimport DBL_EPSILON, DBL_MIN
from libc.math cimport INFINITY, NAN, fabs, sqrt
from libc.stdint cimport int8_t, int16_t, int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from ..runtime.common cimport (
    CLASS_ROWS, COARSE_BLOCK, GAMMA, HUBER, LANES, LARGEST_COARSE, LOGISTIC, PANEL_LINES, POISSON, TWEEDIE, Census,
    Classes, Coarse, Distances, Family, Image, Index, Line, Lines, Measures, Nearby, Panel, Probe, Quantised, Rows,
    Survey, Sweep, Terms, Triangle, Variation, Waves, block_start, bounded, centre_of, clamp, entry_of, larger,
    member, picked, pieces, pull_at_zero, real, smaller, weighted,
)
from ..runtime.costs cimport CACHE_LINE
from ..runtime.simd cimport BAND, SINGLE_STRIP, STRIP, TILE, Loops
from ..runtime.system cimport lowest_bit, prefetch

cdef extern from * nogil:
    """
    #if !defined(__GNUC__) && !defined(__clang__)
    #define IMRO_VECTOR 1
    #define IMRO_SINGLES 1
    typedef double imro_vector;
    typedef float imro_singles;
    #else
    #if defined(__AVX512F__)
    #define IMRO_VECTOR 8
    #elif defined(__AVX2__)
    #define IMRO_VECTOR 4
    #else
    #define IMRO_VECTOR 2
    #endif
    typedef double imro_vector __attribute__((vector_size(8 * IMRO_VECTOR), aligned(8), may_alias));
    typedef float imro_singles __attribute__((vector_size(8 * IMRO_VECTOR), aligned(4), may_alias));
    #define IMRO_SINGLES (2 * IMRO_VECTOR)
    #endif
    """
    # A register of doubles, for the loops that a compiler would vectorise along the wrong index, or in part.
    ctypedef double Vector "imro_vector"
    ctypedef float Singles "imro_singles"
    enum:
        VECTOR "IMRO_VECTOR"
        SINGLES "IMRO_SINGLES"

include "vectors.pxi"
include "blocks.pxi"
include "shrinkage.pxi"
include "optimality.pxi"
include "dense.pxi"
include "pack.pxi"
include "quantise.pxi"
include "coarse.pxi"
include "gram.pxi"
include "factor_entries.pxi"
include "elimination.pxi"
include "substitution.pxi"
include "rotations.pxi"
include "elementary.pxi"
include "families.pxi"
include "multinomial.pxi"
include "variation.pxi"
include "fourier.pxi"

cdef Loops loops = Loops(
    dot=dot, combine=combine, multiply=multiply, largest=largest, count_falls=count_falls, split_step=split_step,
    probe=probe, shrink_line=shrink_line, shrink=shrink, measure=measure, score=score, age=age,
    dot_and_add=dot_and_add, quantise=quantise, rough_gram_rows=rough_gram_rows, count_nonzero=count_nonzero,
    list_outside=list_outside, penalty_of=penalty_of, take_census=take_census,
    dot_columns=dot_columns, add_columns=add_columns, survey_columns=survey_columns, add_rows=add_rows,
    dot_rows=dot_rows, survey_rows=survey_rows, pack=pack, gram_rows=gram_rows, band_products=band_products,
    eliminate=eliminate, factorise=factorise, solve_lower=solve_lower, solve_upper=solve_upper,
    rotate_out=rotate_out, extrapolate=extrapolate, probe_near=probe_near, total=total, exponentials=exponentials,
    logarithms=logarithms, evaluate_rows=evaluate_rows, dual_of_rows=dual_of_rows,
    evaluate_classes=evaluate_classes, curve_classes=curve_classes, dual_of_classes=dual_of_classes,
    primal_line=primal_line, dual_line=dual_line, measure_line=measure_line,
    differences_of_line=differences_of_line, compare_line=compare_line, fourier=fourier, cosine=cosine,
    total_size=total_size, round_to_whole=round_to_whole, coarsen=coarsen, dot_coarse_columns=dot_coarse_columns,
    add_coarse_rows=add_coarse_rows, transpose_blocks=transpose_blocks, longest_parts=longest_parts,
)

table = PyCapsule_New(&loops, NULL, NULL)
