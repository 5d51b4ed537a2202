# imro's C API for Cython. imro.h documents it; compile with imro.get_include() on the C include path.
# There is no cimport here, so that these are the only names and nothing else has to be found.

cdef extern from "imro.h" nogil:
    # The size is the C compiler's business: Cython needs only to know that this is a wide integer.
    ctypedef long long imro_int64 "int64_t"

    enum:
        IMRO_API_VERSION

    enum:
        IMRO_OK
        IMRO_ERROR_NULL
        IMRO_ERROR_SIZE
        IMRO_ERROR_TYPE
        IMRO_ERROR_STRUCTURE
        IMRO_ERROR_OPTIONS
        IMRO_ERROR_PENALTY
        IMRO_ERROR_BOUNDS
        IMRO_ERROR_UNPENALISED
        IMRO_ERROR_NOT_FINITE
        IMRO_ERROR_RANGE
        IMRO_ERROR_METRIC
        IMRO_ERROR_PRODUCT
        IMRO_ERROR_ADJOINT
        IMRO_ERROR_MEMORY
        IMRO_ERROR_BUSY
        IMRO_ERROR_NO_SOLVE
        IMRO_ERROR_GROUPS
        IMRO_ERROR_IMAGE
        IMRO_ERROR_LOSS

    enum:
        IMRO_RUNNING
        IMRO_CONVERGED
        IMRO_MAX_ITER
        IMRO_MAX_TIME
        IMRO_STALLED
        IMRO_STOPPED
        IMRO_INFEASIBLE

    enum:
        IMRO_FLOAT32
        IMRO_FLOAT64
        IMRO_INT32
        IMRO_INT64
        IMRO_ROW_MAJOR
        IMRO_COLUMN_MAJOR
        IMRO_COMPLEX64
        IMRO_COMPLEX128

    enum:
        IMRO_SQUARED
        IMRO_SQRT
        IMRO_LOGISTIC
        IMRO_POISSON
        IMRO_GAMMA
        IMRO_TWEEDIE
        IMRO_HUBER
        IMRO_MULTINOMIAL
        IMRO_COX_EFRON
        IMRO_COX_BRESLOW

    ctypedef struct imro_workspace

    ctypedef struct imro_result:
        int status
        double objective
        double gap
        double subgradient_norm
        imro_int64 n_iter
        imro_int64 n_products
        double time
        double lam

    ctypedef int (*imro_product)(const double* vector, double* out, void* data) noexcept nogil
    ctypedef int (*imro_callback)(const double* x, const imro_result* progress, void* data) noexcept nogil

    ctypedef struct imro_options:
        size_t size
        double tol
        double l2
        double max_time
        imro_int64 max_iter
        imro_int64 workers
        const double* x0
        double* dual
        imro_callback callback
        void* callback_data
        double* intercept

    ctypedef struct imro_image:
        size_t size
        int axes
        int isotropic
        ptrdiff_t shape[3]
        double spacing[3]
        ptrdiff_t channels
        int channel_axis
        const double* lower
        const double* upper

    ctypedef struct imro_loss:
        size_t size
        int kind
        int intercept
        double parameter
        ptrdiff_t classes
        const double* weights
        const double* offset
        const double* events
        const double* starts
        const imro_int64* strata

    ctypedef struct imro_api:
        int version
        const char* (*describe)(int error) noexcept nogil
        int (*default_options)(imro_options* options, size_t size) noexcept nogil
        int (*shrink)(int type, ptrdiff_t n, const void* y, double threshold, void* out) noexcept nogil
        int (*prox)(int type, ptrdiff_t n, const void* y, double sigma, const void* u, double lam,
                    void* out) noexcept nogil
        int (*create_dense)(imro_workspace** workspace, ptrdiff_t m, ptrdiff_t n, int type, const void* values,
                            int order, ptrdiff_t stride) noexcept nogil
        int (*create_csc)(imro_workspace** workspace, ptrdiff_t m, ptrdiff_t n, int type, const void* values,
                          int index_type, const void* rows, const void* starts, ptrdiff_t entries) noexcept nogil
        int (*create_operator)(imro_workspace** workspace, ptrdiff_t m, ptrdiff_t n, int type,
                               imro_product forward, imro_product adjoint, void* data) noexcept nogil
        void (*destroy)(imro_workspace* workspace) noexcept nogil
        int (*set_penalty)(imro_workspace* workspace, const double* weights, const double* lower,
                           const double* upper) noexcept nogil
        int (*solve)(imro_workspace* workspace, const double* b, double lam, const imro_options* options,
                     double* x, const imro_result** result) noexcept nogil
        int (*resume)(imro_workspace* workspace, double lam, const imro_options* options, double* x,
                      const imro_result** result) noexcept nogil
        int (*create_csr)(imro_workspace** workspace, ptrdiff_t m, ptrdiff_t n, int type, const void* values,
                          int index_type, const void* columns, const void* starts,
                          ptrdiff_t entries) noexcept nogil
        int (*create_identity)(imro_workspace** workspace, ptrdiff_t n, int type) noexcept nogil
        int (*set_groups)(imro_workspace* workspace, const imro_int64* groups, ptrdiff_t count) noexcept nogil
        int (*path)(imro_workspace* workspace, const double* b, ptrdiff_t count, const double* lams,
                    const imro_options* options, double* x, const imro_result** results) noexcept nogil
        int (*default_image)(imro_image* image, size_t size) noexcept nogil
        int (*total_variation)(imro_workspace* workspace, const imro_image* image, const double* b, double lam,
                               const imro_options* options, double* x, const imro_result** result) noexcept nogil
        int (*default_loss)(imro_loss* loss, size_t size) noexcept nogil
        int (*create_fit)(imro_workspace** workspace, imro_workspace* matrix, const imro_loss* loss,
                          const double* b, const char** reason) noexcept nogil
        int (*lambda_max)(imro_workspace* workspace, const double* b, const imro_options* options,
                          double* lam) noexcept nogil
        int (*basis_pursuit)(imro_workspace* workspace, const double* b, double noise, const imro_options* options,
                             double* x, const imro_result** result) noexcept nogil
        int (*constrained_lasso)(imro_workspace* workspace, const double* b, double tau,
                                 const imro_options* options, double* x, const imro_result** result) noexcept nogil


cdef extern from "imro.h":
    const imro_api* imro_import() except NULL
