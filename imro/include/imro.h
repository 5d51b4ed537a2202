/* imro's C API, for C99 and C++. It minimises
 *
 *     |A x - b|^2 / 2 + lam sum(weights[i] |x[i]|) + l2 |x|^2 / 2,   lower <= x <= upper,
 *
 * where x may be complex, and groups of columns may count by their 2-norms; or it takes an image's total variation
 * as the penalty. The first term may be another loss, and either term may be a constraint.
 *
 * Nothing is linked: imro_import() fetches a table of functions from the Python package. It is declared only
 * if Python.h was included first, so a file that is handed the table needs no Python headers.
 *
 * A binary works with the imro that it was compiled against, and with every later one: constants keep their
 * values, and structures grow only at their ends.
 */
#ifndef IMRO_H
#define IMRO_H

#include <stddef.h>
#include <stdint.h>

#define IMRO_API_VERSION 2

#ifdef __cplusplus
extern "C" {
#endif

/* What functions return. Later versions may add errors; all are negative. */
enum {
    IMRO_OK = 0,
    IMRO_ERROR_NULL = -1,
    IMRO_ERROR_SIZE = -2,
    IMRO_ERROR_TYPE = -3,
    IMRO_ERROR_STRUCTURE = -4,
    IMRO_ERROR_OPTIONS = -5,
    IMRO_ERROR_PENALTY = -6,
    IMRO_ERROR_BOUNDS = -7,
    IMRO_ERROR_UNPENALISED = -8, /* never returned */
    IMRO_ERROR_NOT_FINITE = -9,
    IMRO_ERROR_RANGE = -10,
    IMRO_ERROR_METRIC = -11,
    IMRO_ERROR_PRODUCT = -12,
    IMRO_ERROR_ADJOINT = -13,
    IMRO_ERROR_MEMORY = -14,
    IMRO_ERROR_BUSY = -15,
    IMRO_ERROR_NO_SOLVE = -16,
    IMRO_ERROR_GROUPS = -17,
    IMRO_ERROR_IMAGE = -18,
    IMRO_ERROR_LOSS = -19
};

/* How a solve without an error ended. */
enum {
    IMRO_RUNNING = 0, /* only in a callback */
    IMRO_CONVERGED = 1,
    IMRO_MAX_ITER = 2,
    IMRO_MAX_TIME = 3,
    IMRO_STALLED = 4, /* rounding errors keep the gap above tol */
    IMRO_STOPPED = 5, /* by the callback */
    IMRO_INFEASIBLE = 6
};

/* Types and orders. No two are equal, so a swapped argument is an error. */
enum {
    IMRO_FLOAT32 = 101,
    IMRO_FLOAT64 = 102,
    IMRO_INT32 = 103,
    IMRO_INT64 = 104,
    IMRO_ROW_MAJOR = 105,
    IMRO_COLUMN_MAJOR = 106,
    /* A complex entry is its real part and then its imaginary part. With such an A, the entries of b, x and the
     * dual point are complex too: two doubles each. */
    IMRO_COMPLEX64 = 107,
    IMRO_COMPLEX128 = 108
};

/* Losses, as Python's `loss` argument has them. */
enum {
    IMRO_SQUARED = 201,
    IMRO_SQRT = 202,
    IMRO_LOGISTIC = 203,
    IMRO_POISSON = 204,
    IMRO_GAMMA = 205,
    IMRO_TWEEDIE = 206,
    IMRO_HUBER = 207,
    IMRO_MULTINOMIAL = 208, /* b holds 0, 1, ...; x and the dual point have one vector after another for these */
    IMRO_COX_EFRON = 209,   /* b holds the times */
    IMRO_COX_BRESLOW = 210
};

/* One matrix, its penalty, and the memory for solving with them. For one thread at a time. */
typedef struct imro_workspace imro_workspace;

/* The workspace owns this. It holds until the next call that solves, or until the callback returns. */
typedef struct imro_result {
    int status;
    double objective;
    double gap; /* the objective is at most this far above its minimum; NaN where a proof costs too much */
    double subgradient_norm;
    int64_t n_iter;
    int64_t n_products; /* with all of A or its transpose */
    double time;        /* in seconds */
    double lam;         /* version 2: the one given, or at which a constrained form ended; NaN in its callback */
} imro_result;

/* Neither kind of function may throw or longjmp. Both are called on the thread that called solve. */

/* Writes all of out = A vector, or out = A' vector. Returns 0, or anything else to fail the solve. */
typedef int (*imro_product)(const double *vector, double *out, void *data);

/* Returns 0, or anything else to stop the solve. */
typedef int (*imro_callback)(const double *x, const imro_result *progress, void *data);

/* Start from default_options, then change what you need. */
typedef struct imro_options {
    size_t size;            /* set by default_options */
    double tol;             /* converged means gap <= tol * objective; 1e-6 */
    double l2;              /* 0 */
    double max_time;        /* in seconds; infinity */
    int64_t max_iter;       /* 1000000 */
    int64_t workers;        /* threads, the caller's included; 1 */
    const double *x0;       /* n entries for solve to start from, which may be x itself; NULL */
    double *dual;           /* receives the m entries of the dual point that proves the gap; NULL */
    imro_callback callback; /* NULL */
    void *callback_data;
    double *intercept;      /* version 2: receives one for each answer, or for each of its classes; NULL */
} imro_options;

/* Start from default_image, then set axes and shape. x holds the image in C order. */
typedef struct imro_image {
    size_t size;         /* set by default_image */
    int axes;            /* 1 to 3, without the channels */
    int isotropic;       /* take the 2-norm over the axes, and not their sum; 1 */
    ptrdiff_t shape[3];
    double spacing[3];   /* divides the differences; ones */
    ptrdiff_t channels;  /* colours, which share their edges; 1 */
    int channel_axis;    /* the number of axes that come before the channels; 0 */
    const double *lower; /* an entry for each of x; NULL */
    const double *upper;
} imro_image;

/* Start from default_loss. Each array has an entry for each row, and is copied. */
typedef struct imro_loss {
    size_t size;           /* set by default_loss */
    int kind;              /* IMRO_SQUARED */
    int intercept;         /* fit one; 0 */
    double parameter;      /* Huber's delta, or Tweedie's power */
    ptrdiff_t classes;     /* of the multinomial loss */
    const double *weights; /* NULL for ones */
    const double *offset;  /* added to A x, class after class; NULL */
    const double *events;  /* Cox: 1 for an event, 0 if censored; NULL for ones */
    const double *starts;  /* Cox: a row is at risk only after this time; NULL */
    const int64_t *strata; /* Cox: NULL for one */
} imro_loss;

/* The create functions and destroy take the GIL, create_fit while it checks its data. Nothing else touches it. */
typedef struct imro_api {
    int version; /* of the installed imro */

    /* A sentence on an error code. Never NULL, and never to be freed. */
    const char *(*describe)(int error);

    /* Pass sizeof(imro_options). */
    int (*default_options)(imro_options *options, size_t size);

    /* imro.shrink and imro.prox, on arrays of n entries of `type`. out may be y or u, but may not overlap them
     * in any other way. */
    int (*shrink)(int type, ptrdiff_t n, const void *y, double threshold, void *out);
    int (*prox)(int type, ptrdiff_t n, const void *y, double sigma, const void *u, double lam, void *out);

    /* A has m rows and n columns. It is read in place, and must stay as it is until destroy. After an error,
     * *workspace is NULL. */

    /* Rows or columns, whichever `order` names, are contiguous and begin `stride` entries apart. */
    int (*create_dense)(imro_workspace **workspace, ptrdiff_t m, ptrdiff_t n, int type, const void *values,
                        int order, ptrdiff_t stride);
    /* values and rows have `entries` entries. starts has n + 1, and begins with 0. */
    int (*create_csc)(imro_workspace **workspace, ptrdiff_t m, ptrdiff_t n, int type, const void *values,
                      int index_type, const void *rows, const void *starts, ptrdiff_t entries);
    /* Vectors are always double; `type` is the precision in which the products are computed. */
    int (*create_operator)(imro_workspace **workspace, ptrdiff_t m, ptrdiff_t n, int type, imro_product forward,
                           imro_product adjoint, void *data);
    /* Takes NULL too. */
    void (*destroy)(imro_workspace *workspace);

    /* Copies n entries of each. NULL means ones, no lower bounds and no upper bounds. */
    int (*set_penalty)(imro_workspace *workspace, const double *weights, const double *lower,
                       const double *upper);

    /* b has m entries and x has n. options may be NULL. After an error, x is untouched and *result is NULL. */
    int (*solve)(imro_workspace *workspace, const double *b, double lam, const imro_options *options, double *x,
                 const imro_result **result);
    /* Goes on from the last solve or resume, with its b and all that it learnt. For paths, and after limits. */
    int (*resume)(imro_workspace *workspace, double lam, const imro_options *options, double *x,
                  const imro_result **result);

    /* Version 2. */

    /* As create_csc, but starts has m + 1 entries. Neither takes a complex type. */
    int (*create_csr)(imro_workspace **workspace, ptrdiff_t m, ptrdiff_t n, int type, const void *values,
                      int index_type, const void *columns, const void *starts, ptrdiff_t entries);
    /* For denoising. `type` says whether x is complex. */
    int (*create_identity)(imro_workspace **workspace, ptrdiff_t n, int type);

    /* groups has a number below `count` for each column, and is copied; NULL ends the grouping. This resets the
     * penalty. set_penalty then takes a weight for each group, and bounds that are zero or infinite. */
    int (*set_groups)(imro_workspace *workspace, const int64_t *groups, ptrdiff_t count);

    /* Solves for each lam in turn, which is quickest from the largest down. x receives one answer after another,
     * options->dual the last dual point, and results `count` pointers. max_iter holds for each lam, and max_time
     * for all. After an error those pointers are NULL, and x may hold some answers. */
    int (*path)(imro_workspace *workspace, const double *b, ptrdiff_t count, const double *lams,
                const imro_options *options, double *x, const imro_result **results);

    /* Pass sizeof(imro_image). */
    int (*default_image)(imro_image *image, size_t size);
    /* Minimises |A x - b|^2 / 2 + lam TV(x), with no regard to set_penalty or set_groups. l2 must be 0, and lam
     * positive. If options is NULL, tol is 1e-4. */
    int (*total_variation)(imro_workspace *workspace, const imro_image *image, const double *b, double lam,
                           const imro_options *options, double *x, const imro_result **result);

    /* Pass sizeof(imro_loss). */
    int (*default_loss)(imro_loss *loss, size_t size);
    /* A workspace on the same real A as `matrix`, which may then be destroyed; A itself must stay. It holds this
     * loss and a copy of b, so its other functions take NULL for b. After IMRO_ERROR_LOSS, *reason is a sentence that
     * holds until the next call with `matrix`; reason may be NULL. */
    int (*create_fit)(imro_workspace **workspace, imro_workspace *matrix, const imro_loss *loss, const double *b,
                      const char **reason);

    /* The lam from which every penalised coefficient stays at rest. */
    int (*lambda_max)(imro_workspace *workspace, const double *b, const imro_options *options, double *lam);

    /* These minimise the penalty with |A x - b| <= noise, and |A x - b| with the penalty <= tau. l2 must be 0. */
    int (*basis_pursuit)(imro_workspace *workspace, const double *b, double noise, const imro_options *options,
                         double *x, const imro_result **result);
    int (*constrained_lasso)(imro_workspace *workspace, const double *b, double tau, const imro_options *options,
                             double *x, const imro_result **result);
} imro_api;

#ifdef Py_PYTHON_H
/* Needs the GIL. The table serves all threads until Python ends. NULL, with a Python exception, on failure. */
static inline const imro_api *imro_import(void) {
    const imro_api *api;
    /* PyCapsule_Import alone would not import the submodule. */
    PyObject *module = PyImport_ImportModule("imro.capi");
    if (module == NULL) return NULL;
    Py_DECREF(module);
    api = (const imro_api *)PyCapsule_Import("imro.capi._table", 0);
    if (api != NULL && api->version < IMRO_API_VERSION) {
        PyErr_Format(PyExc_ImportError, "this code needs version %d of imro's C API, but the installed imro has %d",
                     IMRO_API_VERSION, api->version);
        return NULL;
    }
    return api;
}
#endif

#ifdef __cplusplus
}
#endif

#endif
