cdef extern from "costs.h" nogil:
    const double TILE_SPEEDUP, FUSED_WORK, STRIDED_WORK, SPARSE_ENTRY_WORK, SPARSE_LINE_WORK, SPARSE_GRAM_WORK
    const double GRAM_PRODUCT_WORK, STEP_WORK, COORDINATE_WORK, ROW_WORK, CHECK_WORK, KERNEL_CALL_WORK
    const double PYTHON_CALL_WORK, TRANSFORM_WORK, ENVELOPE_WORK, SMALLEST_CHUNK, HIRING_WORK, LARGEST_CHUNK
    const double DISTANT_WORK, LOSS_WORK, FURTHER_WORK, PIXEL_WORK, TRIP_WORK, COSINE_WORK, ROUGH_SPEEDUP
    const double SWEEP_WORK, COARSE_WORK, LEAST_COARSE_BYTES, TALL, HANDOVER_WORK
    const double ROUNDING_WORK, LEAST_ROUGH_WORK
    const double VIEW_BYTES, COPY_BYTES, COPY_SHARE, GRAM_BYTES, GRAM_SHARE, OPERATOR_BYTES
    const Py_ssize_t CACHE_LINE, CACHED_ENTRIES, SECOND_CACHE, SHORTEST_RUN, BLOCK_ENTRIES
    const Py_ssize_t SHORTEST_SHARED, LARGEST_FACTOR, LARGEST_GRAM


cdef inline double triangle_entries(double first, double last) noexcept nogil:
    """In these rows of a symmetric matrix, up to its diagonal."""
    return 0.5 * (last - first) * (last + first)


cdef inline double factoring_work(double first, double last) noexcept nogil:
    return (last * last * last - first * first * first) / (6 * TILE_SPEEDUP)


cdef inline double removal_work(double rows_below) noexcept nogil:
    return rows_below * rows_below


cdef inline double spread_work(double m, double columns) noexcept nogil:
    """For each entry of a sparse column, of its inner products with this many that are spread out,"""
    return SPARSE_GRAM_WORK * columns * (DISTANT_WORK if m > SECOND_CACHE else 1)


cdef inline double lists_work(double m, double entries) noexcept nogil:
    """or with this many entries that are listed by rows."""
    return SPARSE_ENTRY_WORK * (2 + 5 * entries / m) + SPARSE_LINE_WORK * min(2 * entries / m, 1.0)
