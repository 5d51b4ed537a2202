# Products with a dense matrix, of either precision, summed in double precision.
#
# Lines go several at a time, which shares the vector's loads and keeps several memory streams in flight.
# Those of a batch lie a `run` apart: neighbours would share pages, in which the prefetcher follows one stream.
# A short batch repeats its last line. `picks` lists columns; NULL stands for all, in order.

cdef enum:
    BATCH = 4
    ROW_BATCH = 8


cdef void dot_columns_of(const real* data, const Lines* lines, Index top, Index bottom, const Index* picks,
                         Index first, Index last, const double* r, const double* second, double* out,
                         double* second_out) noexcept nogil:
    cdef const real* column[BATCH]
    cdef double centre[BATCH]
    cdef double total[BATCH]
    cdef double second_total[BATCH]
    cdef bint centred = lines.centre != NULL
    cdef Index run = pieces(last - first, BATCH), place, i, j, k
    for place in range(first, first + run):
        for k in range(BATCH):
            j = picked(picks, min(place + k * run, last - 1))
            column[k] = data + j * lines.stride
            centre[k] = centre_of(lines, j)
            total[k] = second_total[k] = 0
        for i in range(top, bottom if second == NULL else top):
            for k in range(BATCH):
                total[k] += (column[k][i] - centre[k] if centred else <double>column[k][i]) * r[i]
        for i in range(top, top if second == NULL else bottom):
            for k in range(BATCH):
                total[k] += (column[k][i] - centre[k]) * r[i]
                second_total[k] += (column[k][i] - centre[k]) * second[i]
        for k in range(BATCH):
            if place + k * run < last:
                out[place + k * run] += total[k]
                if second != NULL:
                    second_out[place + k * run] += second_total[k]


cdef void dot_columns(const Lines* lines, Index top, Index bottom, const Index* picks, Index first, Index last,
                      const double* r, const double* second, double* out, double* second_out) noexcept nogil:
    """out[first:last] += r[top:bottom] @ A[top:bottom, picks[first:last]], in Fortran order.

    The same for a second vector, unless that is NULL.
    """
    cdef const void* data = lines.data
    if lines.single:
        dot_columns_of(<const float*>data, lines, top, bottom, picks, first, last, r, second, out, second_out)
    else:
        dot_columns_of(<const double*>data, lines, top, bottom, picks, first, last, r, second, out, second_out)


cdef void add_columns_of(const real* data, const Lines* lines, const Index* picks, Index count, Index top,
                         Index bottom, const double* x, double* out) noexcept nogil:
    cdef const real* column[BATCH]
    cdef double centre[BATCH]
    cdef double factor[BATCH]
    cdef bint centred = lines.centre != NULL
    cdef double total
    cdef Index run = pieces(count, BATCH), place, i, j, k
    for place in range(run):
        for k in range(BATCH):
            j = picked(picks, min(place + k * run, count - 1))
            column[k] = data + j * lines.stride
            centre[k] = centre_of(lines, j)
            factor[k] = x[j] if place + k * run < count else 0.0
        for i in range(top, bottom):
            total = out[i]
            for k in range(BATCH):
                total += (column[k][i] - centre[k] if centred else <double>column[k][i]) * factor[k]
            out[i] = total


cdef void add_columns(const Lines* lines, const Index* picks, Index count, Index top, Index bottom,
                      const double* x, double* out) noexcept nogil:
    """out[top:bottom] += A[top:bottom, picks] @ x[picks], in Fortran order."""
    if lines.single:
        add_columns_of(<const float*>lines.data, lines, picks, count, top, bottom, x, out)
    else:
        add_columns_of(<const double*>lines.data, lines, picks, count, top, bottom, x, out)


cdef void dot_and_add_of(const real* data, const Lines* lines, Index m, const Index* dotted, const Index* added,
                         const double* r, const double* x, double* sums, double* out) noexcept nogil:
    cdef const real* left[BATCH]
    cdef const real* right[BATCH]
    cdef double centre[BATCH]
    cdef double other_centre[BATCH]
    cdef double factor[BATCH]
    cdef double total[BATCH]
    cdef bint centred = lines.centre != NULL
    cdef double entry
    cdef Index i, k
    for k in range(BATCH):
        left[k], right[k] = data + dotted[k] * lines.stride, data + added[k] * lines.stride
        centre[k], other_centre[k] = centre_of(lines, dotted[k]), centre_of(lines, added[k])
        factor[k], total[k] = x[added[k]], 0
    for i in range(m):
        entry = out[i]
        for k in range(BATCH):
            total[k] += (left[k][i] - centre[k] if centred else <double>left[k][i]) * r[i]
            entry += (right[k][i] - other_centre[k] if centred else <double>right[k][i]) * factor[k]
        out[i] = entry
    for k in range(BATCH):
        sums[k] += total[k]


cdef void dot_and_add(const Lines* lines, Index m, const Index* picks, Index first, Index last, const double* r,
                      double* sums, const Index* added, Index count, const double* x, double* out) noexcept nogil:
    """`dot_columns` and `add_columns` at once, so that columns in the cache are added while others are fetched."""
    cdef Index dotted[BATCH]
    cdef Index k
    while min(last - first, count) >= BATCH:
        for k in range(BATCH):
            dotted[k] = picked(picks, first + k)
        if lines.single:
            dot_and_add_of(<const float*>lines.data, lines, m, dotted, added, r, x, sums + first, out)
        else:
            dot_and_add_of(<const double*>lines.data, lines, m, dotted, added, r, x, sums + first, out)
        first, added, count = first + BATCH, added + BATCH, count - BATCH
    add_columns(lines, added, count, 0, m, x, out)
    dot_columns(lines, 0, m, picks, first, last, r, NULL, sums, NULL)


cdef void survey_columns_of(const real* data, const Lines* lines, Index top, Index bottom, Index first,
                            Index last, const Survey* survey) noexcept nogil:
    cdef const real* column[BATCH]
    cdef double centre[BATCH]
    cdef double products[BATCH]
    cdef double squares[BATCH]
    cdef double sums[BATCH]
    cdef const double* target = survey.target
    cdef const double* weights = survey.weights
    cdef double entry
    cdef Index run = pieces(last - first, BATCH), place, i, j, k
    for place in range(first, first + run):
        for k in range(BATCH):
            j = min(place + k * run, last - 1)
            column[k] = data + j * lines.stride
            centre[k] = centre_of(lines, j)
            products[k] = squares[k] = sums[k] = 0
        if weights == NULL:
            for i in range(top, bottom):
                for k in range(BATCH):
                    entry = column[k][i]
                    products[k] += entry * target[i]
                    squares[k] += entry * entry
        else:
            for i in range(top, bottom):
                for k in range(BATCH):
                    entry = column[k][i] - centre[k]
                    products[k] += entry * target[i]
                    squares[k] += weights[i] * entry * entry
                    sums[k] += weights[i] * entry
        for k in range(BATCH):
            j = place + k * run
            if j < last:
                survey.products[j] += products[k]
                survey.squares[j] += squares[k]
                survey.sums[j] += sums[k]


cdef void survey_columns(const Lines* lines, Index top, Index bottom, Index first, Index last,
                         const Survey* survey) noexcept nogil:
    """Add A[top:bottom, first:last] to the survey, in Fortran order."""
    if lines.single:
        survey_columns_of(<const float*>lines.data, lines, top, bottom, first, last, survey)
    else:
        survey_columns_of(<const double*>lines.data, lines, top, bottom, first, last, survey)


cdef void add_rows_of(const real* data, const Lines* lines, Index top, Index bottom, const Index* picks,
                      Index first, Index last, const double* r, double* out) noexcept nogil:
    cdef const real* row[ROW_BATCH]
    cdef double factor[ROW_BATCH]
    cdef const double* centre = lines.centre
    cdef double total
    cdef Index run = pieces(bottom - top, ROW_BATCH), place, i, j, k
    for i in range(top, top + run):
        for k in range(ROW_BATCH):
            row[k] = data + min(i + k * run, bottom - 1) * lines.stride
            factor[k] = r[i + k * run] if i + k * run < bottom else 0.0
        for place in range(first, last):
            j = picked(picks, place)
            total = out[place]
            for k in range(ROW_BATCH):
                total += (<double>row[k][j] if centre == NULL else row[k][j] - centre[j]) * factor[k]
            out[place] = total


cdef void add_rows(const Lines* lines, Index top, Index bottom, const Index* picks, Index first, Index last,
                   const double* r, double* out) noexcept nogil:
    """out[first:last] += r[top:bottom] @ A[top:bottom, picks[first:last]], in C order."""
    if lines.single:
        add_rows_of(<const float*>lines.data, lines, top, bottom, picks, first, last, r, out)
    else:
        add_rows_of(<const double*>lines.data, lines, top, bottom, picks, first, last, r, out)


cdef void dot_rows_of(const real* data, const Lines* lines, const Index* picks, Index count, Index top,
                      Index bottom, const double* x, double* out) noexcept nogil:
    cdef const real* row[BATCH]
    cdef double total[BATCH]
    cdef const double* centre = lines.centre
    cdef Index run = pieces(bottom - top, BATCH), place, i, j, k
    for i in range(top, top + run):
        for k in range(BATCH):
            row[k] = data + min(i + k * run, bottom - 1) * lines.stride
            total[k] = 0
        for place in range(count):
            j = picked(picks, place)
            for k in range(BATCH):
                total[k] += (<double>row[k][j] if centre == NULL else row[k][j] - centre[j]) * x[j]
        for k in range(BATCH):
            out[min(i + k * run, bottom - 1)] = total[k]


cdef void dot_rows(const Lines* lines, const Index* picks, Index count, Index top, Index bottom,
                   const double* x, double* out) noexcept nogil:
    """out[top:bottom] = A[top:bottom, picks] @ x[picks], in C order."""
    if lines.single:
        dot_rows_of(<const float*>lines.data, lines, picks, count, top, bottom, x, out)
    else:
        dot_rows_of(<const double*>lines.data, lines, picks, count, top, bottom, x, out)


cdef void survey_rows_of(const real* data, const Lines* lines, Index top, Index bottom, Index first,
                         Index last, const Survey* survey) noexcept nogil:
    cdef const real* row[ROW_BATCH]
    cdef double target[ROW_BATCH]
    cdef double weight[ROW_BATCH]
    cdef const double* centre = lines.centre
    cdef double* products = survey.products
    cdef double* squares = survey.squares
    cdef double* sums = survey.sums
    cdef double entry, product, square, total
    cdef Index run = pieces(bottom - top, ROW_BATCH), down, i, j, k
    for down in range(top, top + run):
        for k in range(ROW_BATCH):
            i = down + k * run
            row[k] = data + min(i, bottom - 1) * lines.stride
            target[k] = weight[k] = 0
            if i < bottom:
                target[k] = survey.target[i]
                weight[k] = 1.0 if survey.weights == NULL else survey.weights[i]
        for j in range(first, last):
            product = square = total = 0
            for k in range(ROW_BATCH):
                entry = <double>row[k][j] if centre == NULL else row[k][j] - centre[j]
                product += entry * target[k]
                square += weight[k] * entry * entry
                total += weight[k] * entry
            products[j] += product
            squares[j] += square
            if centre != NULL:
                sums[j] += total


cdef void survey_rows(const Lines* lines, Index top, Index bottom, Index first, Index last,
                      const Survey* survey) noexcept nogil:
    """Add A[top:bottom, first:last] to the survey, in C order."""
    if lines.single:
        survey_rows_of(<const float*>lines.data, lines, top, bottom, first, last, survey)
    else:
        survey_rows_of(<const double*>lines.data, lines, top, bottom, first, last, survey)
