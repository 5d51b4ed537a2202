from libc.stdint cimport int64_t

from .common cimport Index
from .team cimport Job, Team


# Why a solve ends. Failures are negative; the rest match imro.Status.
cdef enum Outcome:
    RUNNING = 100
    CONVERGED = 0
    MAX_ITER = 1
    MAX_TIME = 2
    STALLED = 3
    STOPPED = 4
    INFEASIBLE = 5
    NO_MEMORY = -1
    PRODUCT_FAILED = -2
    NOT_FINITE = -3
    OUT_OF_RANGE = -4
    BAD_STRUCTURE = -5
    INTERRUPTED = -6
    WRONG_ADJOINT = -7


# Parts of the method that a benchmark or test can switch off.
cdef enum Feature:
    DIRECTION = 1
    CONTINUATION = 2
    WORKING_SETS = 4
    FACE_STEPS = 8
    DUAL_STEPS = 16
    INTERIOR_STEPS = 32
    PREDICTION = 64
    PATCH_STEPS = 128
    COORDINATE_STEPS = 256
    RICH_SURVEY = 512  # the first pass also makes a coarse copy, or A'A
    OUTLIER = 1024
    PLAIN_WHEN_SMALL = 2048  # without it, even a small A has a coarse copy, a span or A'A, for quick tests
    EXACT_FALLBACK = 4096    # without it, an inexact factor stays although it fails
    SINGLE_FACTOR = 8192


cdef struct Report:
    const double* x
    double objective
    double gap
    double subgradient_norm
    int64_t n_iter
    int64_t n_products
    double time


# Returns non-zero to stop the solve.
ctypedef int (*Observer)(const Report* report, void* data) noexcept nogil


cdef class Context:
    cdef Outcome outcome
    cdef int64_t n_iter, max_iter, n_products, cancelled
    cdef double started, deadline, next_signal_check, reserved_bytes, missing_bytes
    cdef bint checks_signals
    cdef int disabled  # a sum of features
    cdef object error
    cdef Observer observer
    cdef void* observer_data
    cdef Index workers
    cdef Team* team
    cdef double shareable_work

    cdef void begin(self, int64_t max_iter, double max_time) noexcept nogil
    cdef void resume(self, int64_t max_iter) noexcept nogil
    cdef void end_with(self, Outcome outcome) noexcept nogil
    cdef void end(self) noexcept nogil
    cdef bint finds_help(self, Index chunks, double work) noexcept nogil
    cdef void share(self, Job job, void* owner, Index chunks, double work) noexcept nogil
    cdef void halt(self, Outcome outcome) noexcept nogil
    cdef void fail_with(self, error) noexcept
    cdef bint failed(self) noexcept nogil
    cdef void poll(self) noexcept nogil
    cdef bint must_stop(self) noexcept nogil
    cdef void check_signals(self) noexcept with gil


cdef enum:
    MAX_BUFFERS = 20


cdef class Component:
    cdef Context context
    cdef void* buffers[MAX_BUFFERS]
    cdef double capacities[MAX_BUFFERS]
    cdef int n_buffers

    cdef bint reserve(self, void* pointer, double count, size_t itemsize=*, Index kept=*) noexcept nogil
    cdef void discard(self, void* pointer) noexcept nogil
    cdef Index chunks_for(self, double work, Index most) noexcept nogil
    cdef void share(self, Index chunks, double work) noexcept nogil
    cdef void work_on(self, Index chunk) noexcept nogil
