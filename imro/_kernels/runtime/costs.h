/* The model of the machine, by which the default method chooses among its strategies.

   Work is counted in entries of a dense matrix that one thread reads in a product, from its cache: about a
   seventh of a nanosecond each. A figure that is off by a factor of two changes a solve's time only a little. */
#ifndef IMRO_COSTS_H
#define IMRO_COSTS_H

/* Work. Each is a round figure for that kernel's time in a profile, over that of a dense entry, with AVX2. */
static const double TILE_SPEEDUP = 6;          /* a ratio: multiplications in a tiled product, for one in a pass */
static const double ROUGH_SPEEDUP = 3;         /* a ratio: of a Gram matrix in 16 bits, to one in doubles */
static const double ROUNDING_WORK = 1;         /* a ratio: of rounding columns to those, to a product with them */
static const double LEAST_ROUGH_WORK = 1e6;    /* of inner products, for what 16 bits save of them to matter */
static const double FUSED_WORK = 1.25;         /* of an entry in a pass that makes both products */
static const double TRIP_WORK = 1.6;           /* of an entry in a pass that makes them column by column */
static const double SWEEP_WORK = 1.4;          /* a ratio: of coordinate descent on sparse columns, to a product */
static const double FURTHER_WORK = 0.3;        /* of an entry that a pass multiplies by one more vector */
static const double COARSE_WORK = 0.2;         /* of an entry that is rounded to 8 bits */
static const double STRIDED_WORK = 8;          /* of an entry that is picked out of a row */
static const double SPARSE_ENTRY_WORK = 3;     /* of a stored entry in a product */
static const double SPARSE_LINE_WORK = 20;     /* of a row or column: mostly the mispredicted end of its loop */
static const double SPARSE_GRAM_WORK = 1.3;    /* of a stored entry in an entry of a Gram matrix */
static const double DISTANT_WORK = 5;          /* a ratio: of that, where the rows outgrow the caches */
static const double ENVELOPE_WORK = 30;        /* of an entry of a sparse factor, apart from its inner product */
static const double GRAM_PRODUCT_WORK = 0.7;   /* of an entry of a Gram matrix in a step, which skips zeros */
static const double STEP_WORK = 2000;          /* of an IMRO step, apart from its products: whatever the size, */
static const double COORDINATE_WORK = 25;      /* and for each coordinate */
static const double ROW_WORK = 5;              /* of an entry in a few passes over vectors, as of a row in that step */
static const double LOSS_WORK = 25;            /* of a loss's value, slope and curvature in one row */
static const double PIXEL_WORK = 6;            /* of one entry of a field in a sweep of total variation */
static const double COSINE_WORK = 12;          /* of one pixel in a cosine transform along one axis */
static const double CHECK_WORK = 12;           /* of certifying and ranking one column after a pass */
static const double KERNEL_CALL_WORK = 1000;   /* of starting any product */
static const double PYTHON_CALL_WORK = 3e4;    /* of starting one that Python computes */
static const double TRANSFORM_WORK = 30;       /* assumed of an operator for each entry of x and b, as of an FFT */
static const double LEAST_COARSE_BYTES = 1e7;  /* of an A for which 8 bits gain: a smaller one stays in the caches */
static const double TALL = 2;                  /* rows for each column; with fewer, A'A is near to singular */

/* Threads, in work. Each is where two threads overtake one on a dense product. */
static const double SMALLEST_CHUNK = 1.2e4;    /* that pays for handing it to a running thread */
static const double HANDOVER_WORK = 12;        /* of an entry of a cached vector that a near or far core needs whole */
static const double HIRING_WORK = 4e5;         /* that pays for starting threads */
static const double LARGEST_CHUNK = 2e7;       /* a limit: more would delay Ctrl-C by over 10 ms */

/* Caches, in doubles. These follow from the sizes that x86-64 and arm64 processors share. */
enum {
    CACHE_LINE = 8,         /* threads never write to the same one */
    CACHED_ENTRIES = 2048,  /* of a vector that must stay in the first-level cache: half of 32 kB */
    SHORTEST_RUN = 256,     /* of memory that the prefetcher follows: half a page */
    SHORTEST_SHARED = 16384, /* of a thread's part of a vector: with less, moving it between cores costs more */
    SECOND_CACHE = 65536,   /* what a thread has to itself: 512 kB */
    BLOCK_ENTRIES = 262144  /* of a buffer through which A streams: 2 MB, within the last-level cache */
};

/* Memory that a solve may add. These are chosen limits, not measurements. */
static const double VIEW_BYTES = 8e6;          /* for a copy of columns that are as quick to read in place; */
static const double COPY_BYTES = 36e6;         /* for a copy of other dense columns, or of all in 8 bits, */
static const double COPY_SHARE = 0.015;        /* or this part of A; */
static const double GRAM_BYTES = 40e6;         /* for all of A'A, */
static const double GRAM_SHARE = 0.25;         /* or this part of A; */
static const double OPERATOR_BYTES = 256e6;    /* for an operator's columns */
enum {
    LARGEST_FACTOR = 8192,  /* rows of a factor: half a gigabyte */
    LARGEST_GRAM = 12000    /* rows of a working set's Gram matrix: about a gigabyte */
};

#endif
