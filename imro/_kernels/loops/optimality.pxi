# How far a point is from optimal: the smallest subgradient, the sums of the gap, and scores of columns.

cdef Measures measure_coordinates(const Terms* terms, double lam, const double* x, const double* g,
                                  double* v) noexcept nogil:
    cdef const double* weights = terms.weights
    cdef const double* lower = terms.lower
    cdef const double* upper = terms.upper
    cdef double penalty = 0, subgradient = 0, free = 0, loose_penalty = 0, loose_slope = 0
    cdef double level, least, held, point, slope, loose_point, loose_pull
    cdef int64_t worst = 0
    cdef Index i
    # Every sum takes a product with a term that may be zero: a sum with a condition would not vectorise.
    for i in range(terms.n):
        level = lam if weights == NULL else weighted(lam, weights[i])
        point = x[i]
        slope = g[i]
        least = slope + clamp(-slope, level if point > 0 else -level, -level if point < 0 else level)
        loose_point = point if level > 0 else 0.0
        loose_pull = (slope if weights == NULL else slope / level) if level > 0 else 0.0
        if lower != NULL:
            held = smaller(least, 0) if point <= lower[i] else least
            held = larger(held, 0) if point >= upper[i] else held
            loose_point = loose_point if held == least else 0.0
            loose_pull = loose_pull if held == least else 0.0
            least = held
        v[i] = least
        subgradient += least * least
        free += least * (0.0 if level > 0 else least)
        penalty += level * fabs(point)
        loose_penalty += level * fabs(loose_point)
        loose_slope += loose_point * slope
        worst = max(worst, size_bits(loose_pull))
    level = lam if weights == NULL and lam > 0 else 1.0
    return Measures(penalty, subgradient, free, from_bits(worst) / level, loose_penalty, loose_slope)


cdef Measures measure_blocks(layout* kind, const Terms* terms, double lam, const double* x, const double* g,
                             double* v) noexcept nogil:
    cdef double penalty = 0, subgradient = 0, free = 0, loose_slope = 0
    cdef double level, xx, gg, xg, vv, of_g, of_x, least
    cdef int64_t worst = 0
    cdef Index block, k, i
    for block in range(terms.n_blocks):
        level = weighted(lam, terms.weights[block])
        xx = gg = xg = vv = 0
        for k in range(width_of(kind, terms, block)):
            i = place_of(kind, terms, block, k)
            xx += x[i] * x[i]
            gg += in_cone(kind, terms, i, -g[i]) ** 2
            xg += x[i] * g[i]
        of_g = 1.0 if xx > 0 else 1 - removed_share(sqrt(gg), level)
        of_x = level / sqrt(xx) if xx > 0 else 0.0
        for k in range(width_of(kind, terms, block)):
            i = place_of(kind, terms, block, k)
            least = of_g * (g[i] if x[i] != 0 else -in_cone(kind, terms, i, -g[i])) + of_x * x[i]
            vv += least * least
            v[i] = least
        subgradient += vv
        free += 0.0 if level > 0 else vv
        penalty += level * sqrt(xx)
        loose_slope += xg if level > 0 else 0.0
        worst = max(worst, size_bits(sqrt(gg) / level if level > 0 else 0.0))
    return Measures(penalty, subgradient, free, from_bits(worst), penalty, loose_slope)


cdef Measures measure(const Terms* terms, double lam, const double* x, const double* g,
                      double* v) noexcept nogil:
    """Write the smallest subgradient at x into v, given the smooth part's gradient g."""
    if not terms.blocked:
        return measure_coordinates(terms, lam, x, g, v)
    if terms.starts == NULL:
        return measure_blocks(<Pairs*>NULL, terms, lam, x, g, v)
    return measure_blocks(<Groups*>NULL, terms, lam, x, g, v)


cdef double penalty_of(const Terms* terms, double lam, const double* x) noexcept nogil:
    cdef const double* weights = terms.weights
    cdef double total = 0, squares
    cdef Index block, place, i
    for i in range(0 if terms.blocked else terms.n):
        total += (lam if weights == NULL else weighted(lam, weights[i])) * fabs(x[i])
    for block in range(terms.n_blocks if terms.blocked else 0):
        squares = 0
        for place in range(block_start(terms, block), block_start(terms, block + 1)):
            squares += x[member(terms, place)] ** 2
        total += weighted(lam, weights[block]) * sqrt(squares)
    return total


cdef Census take_census(const Terms* terms, const double* x, const double* v) noexcept nogil:
    """Of single coordinates, whose smallest subgradient is v."""
    cdef const double* lower = terms.lower
    cdef const double* upper = terms.upper
    cdef Index interior = 0, violators = 0, is_interior, i
    for i in range(terms.n):
        is_interior = x[i] != 0
        if lower != NULL:
            is_interior &= (lower[i] < x[i]) & (x[i] < upper[i])
        interior += is_interior
        violators += (v[i] != 0) & (is_interior ^ 1)
    return Census(interior, violators)


cdef void score(const Terms* terms, double lam, double close, const double* g, const double* norms,
                double* out) noexcept nogil:
    """How hard each block at zero is pulled past its penalty, per unit of column norm.

    One whose pull is less than `close` times the penalty gets minus infinity.
    """
    cdef const double* weights = terms.weights
    cdef const double* lower = terms.lower
    cdef const double* upper = terms.upper
    cdef double level, pull, squares, excess
    cdef Index block, place, i
    if not terms.blocked:
        for i in range(terms.n):
            level = lam if weights == NULL else weighted(lam, weights[i])
            pull = fabs(g[i])
            if lower != NULL:
                pull = larger(g[i] if lower[i] < 0 else -level, -g[i] if upper[i] > 0 else -level)
            excess = (pull - level) / norms[i]
            out[i] = excess if pull > close * level else -INFINITY
        return
    for block in range(terms.n_blocks):
        pull = squares = 0
        for place in range(block_start(terms, block), block_start(terms, block + 1)):
            i = member(terms, place)
            pull += bounded(terms, i, -g[i]) ** 2
            squares = larger(squares, norms[i])
        level, pull = weighted(lam, weights[block]), sqrt(pull)
        out[block] = (pull - level) / squares if pull > close * level else -INFINITY


cdef void age(const Terms* terms, double lam, double carried, double drift, const double* norms, double* g,
              double* radius, double* room) noexcept nogil:
    """Carry g and its error radius to the residual (carried * old + one of norm drift).

    room is positive where g then certainly leaves a penalised coefficient at zero.
    """
    cdef Terms own = terms[0]
    cdef const double* weights = terms.weights
    cdef double level
    cdef Index i
    for i in range(terms.n):
        level = lam if weights == NULL else weighted(lam, weights[i])
        g[i] *= carried
        radius[i] = fabs(carried) * radius[i] + drift * norms[i]
        room[i] = smaller(level, level - pull_at_zero(&own, i, g[i]) - radius[i])


cdef enum:
    CUTS = 4

cdef double CUT_SHARES[CUTS]  # of the largest square
CUT_SHARES[:] = [1 / 2.0, 1 / 6.0, 1 / 24.0, 1 / 150.0]


cdef void longest_parts(const double* e, Index m, const Index* starts, Index n, double* out) noexcept nogil:
    """out[j] bounds the norm of any starts[j + 1] - starts[j] entries of e.

    For every cut, the squares of k entries add up to at most k cuts, and all that e's squares have above it.
    """
    cdef double cuts[CUTS]
    cdef double above[CUTS]
    cdef double top = largest(e, m), whole = 0, least, count
    cdef Index i, c
    for c in range(CUTS):
        cuts[c], above[c] = CUT_SHARES[c] * top * top, 0
    for i in range(m):
        whole += e[i] * e[i]
        for c in range(CUTS):
            above[c] += larger(e[i] * e[i] - cuts[c], 0)
    for i in range(n):
        least, count = whole, <int32_t>min(starts[i + 1] - starts[i], m)
        for c in range(CUTS):
            least = smaller(least, count * cuts[c] + above[c])
        out[i] = sqrt(least)
