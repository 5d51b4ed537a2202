# Fused shrinkage: each loop forms x + pull g + t u, shrinks it and uses it, in one pass.

cdef Probe probe_coordinates(const Terms* terms, const Line* line, const real* x, double t) noexcept nogil:
    cdef const real* u = <const real*>line.u
    cdef const double* g = line.g
    cdef const double* weights = terms.weights
    cdef const double* lower = terms.lower
    cdef const double* upper = terms.upper
    cdef double pull = line.pull, base = line.threshold, value = 0, slope = 0, size = 0, length = 0
    cdef double threshold, offset, point, removed, step, rate, allowed, along
    cdef int64_t spoilt = 0
    cdef Index i
    for i in range(terms.n):
        along = u[i]
        threshold = base if weights == NULL else weighted(base, weights[i])
        offset = t * along if g == NULL else pull * g[i] + t * along
        point = x[i] + offset
        removed = clamp(point, -threshold, threshold)
        # Not (shrunk point - x), which would lose a small step to the rounding of a large x.
        step = offset - removed
        rate = along if fabs(point) >= threshold else 0.0
        if lower != NULL:
            allowed = clamp(step, lower[i] - x[i], upper[i] - x[i])
            rate = rate if allowed == step else 0.0
            step = allowed
        value += along * step
        slope += along * rate
        size += fabs(along) * (fabs(offset) + fabs(removed))
        length += along * along
        spoilt |= negative_unless_finite(point)
    return Probe(value, slope, size if spoilt >= 0 else NAN, length)


cdef enum:
    SWEPT = 512  # coordinates whose distances from a breakpoint are held at once,
    GROUP = 16   # and that one test clears together


cdef void sweep_near(const real* x, const real* u, Index n, double threshold, Nearby* near) noexcept nogil:
    cdef int64_t rooms[SWEPT]
    cdef double t = near.t, reach = near.reach, value = 0, slope = 0, along, point, room
    cdef int64_t any_near
    cdef Index group, i
    for i in range(n):
        along = u[i]
        point = x[i] + t * along
        room = fabs(point) - threshold
        value += along * (t * along - clamp(point, -threshold, threshold))
        slope += along * (along if room >= 0 else 0.0)
        room = fabs(room) - reach * fabs(along)
        memcpy(&rooms[i], &room, sizeof(room))
    near.value, near.slope = near.value + value, near.slope + slope
    for i in range(n, GROUP * pieces(n, GROUP)):
        rooms[i] = 0
    for group in range(pieces(n, GROUP)):
        any_near = 0
        for i in range(GROUP):
            any_near |= rooms[group * GROUP + i]
        for i in range(group * GROUP, min((group + 1) * GROUP, n) if any_near < 0 else 0):
            near.x[near.count], near.u[near.count] = x[i], u[i]
            near.count += rooms[i] < 0 and near.count < near.most


cdef void probe_near(const Line* line, Index n, Nearby* near) noexcept nogil:
    """A probe of a plain prox, which also copies the coordinates that have a breakpoint within reach."""
    cdef Index part, first
    for part in range(pieces(n, SWEPT)):
        first = part * SWEPT
        if line.single:
            sweep_near(<const float*>line.x + first, <const float*>line.u + first, min(<Index>SWEPT, n - first),
                       line.threshold, near)
        else:
            sweep_near(<const double*>line.x + first, <const double*>line.u + first, min(<Index>SWEPT, n - first),
                       line.threshold, near)


cdef Probe probe_blocks(layout* kind, const Terms* terms, const Line* line, double t) noexcept nogil:
    cdef const double* x = <const double*>line.x
    cdef const double* u = <const double*>line.u
    cdef const double* g = line.g
    cdef double pull = line.pull, base = line.threshold, value = 0, slope = 0, size = 0, length = 0
    cdef double offset, point, zz, uz, uu, u_offset, share, rate
    cdef bint moves
    cdef Index block, k, i
    for block in range(terms.n_blocks):
        zz = uz = uu = u_offset = 0
        for k in range(width_of(kind, terms, block)):
            i = place_of(kind, terms, block, k)
            offset = pull * g[i] + t * u[i]
            point = in_cone(kind, terms, i, x[i] + offset)
            moves = layout is Pairs or point == x[i] + offset
            zz += point * point
            uz += u[i] * point
            uu += u[i] * u[i] if moves else 0.0
            u_offset += u[i] * (offset if moves else -x[i])
            length += u[i] * u[i]
        share = removed_share(sqrt(zz), weighted(base, terms.weights[block]))
        rate = (1 - share) * uu + share * uz * (uz / zz)
        value += u_offset - share * uz
        slope += rate if share < 1 else 0.0
        size += fabs(u_offset) + share * fabs(uz)
    return Probe(value, slope, size, length)


cdef Probe probe(const Terms* terms, const Line* line, double t) noexcept nogil:
    if line.single:
        return probe_coordinates(terms, line, <const float*>line.x, t)
    if not terms.blocked:
        return probe_coordinates(terms, line, <const double*>line.x, t)
    if terms.starts == NULL:
        return probe_blocks(<Pairs*>NULL, terms, line, t)
    return probe_blocks(<Groups*>NULL, terms, line, t)


cdef double shrink_coordinates(const Terms* terms, const Line* line, double t, real* out) noexcept nogil:
    cdef const real* x = <const real*>line.x
    cdef const real* u = <const real*>line.u
    cdef const double* g = line.g
    cdef const double* weights = terms.weights
    cdef const double* lower = terms.lower
    cdef const double* upper = terms.upper
    cdef double pull = line.pull, base = line.threshold, change = 0, threshold, start, point
    cdef Index i
    for i in range(terms.n):
        threshold = base if weights == NULL else weighted(base, weights[i])
        start = x[i]
        point = start + (t * u[i] if g == NULL else pull * g[i] + t * u[i])
        point -= clamp(point, -threshold, threshold)
        if lower != NULL:
            point = clamp(point, lower[i], upper[i])
        if g != NULL:
            change += threshold * (fabs(point) - fabs(start)) - pull * g[i] * (point - start)
        out[i] = <real>point
    return change


cdef double shrink_blocks(layout* kind, const Terms* terms, const Line* line, double t,
                          double* out) noexcept nogil:
    cdef const double* x = <const double*>line.x
    cdef const double* u = <const double*>line.u
    cdef const double* g = line.g
    cdef double pull = line.pull, base = line.threshold, change = 0
    cdef double threshold, point, zz, xx, kept, norms, growth
    cdef Index block, k, i
    for block in range(terms.n_blocks):
        threshold = weighted(base, terms.weights[block])
        zz = xx = growth = 0
        for k in range(width_of(kind, terms, block)):
            i = place_of(kind, terms, block, k)
            point = in_cone(kind, terms, i, x[i] + (pull * g[i] + t * u[i]))
            zz += point * point
            xx += x[i] * x[i]
        kept = 1 - removed_share(sqrt(zz), threshold)
        for k in range(width_of(kind, terms, block)):
            i = place_of(kind, terms, block, k)
            point = kept * in_cone(kind, terms, i, x[i] + (pull * g[i] + t * u[i]))
            growth += (point - x[i]) * (point + x[i])
            change -= pull * g[i] * (point - x[i])
            out[i] = point
        # The difference of the two norms, without subtracting them.
        norms = kept * sqrt(zz) + sqrt(xx)
        change += threshold * growth / (norms if norms > 0 else 1.0)
    return change


cdef double shrink_line(const Terms* terms, const Line* line, double t, void* out) noexcept nogil:
    """Write the shrunk point at t. Returns (g'(out - x) + the change in the penalty) / sigma."""
    if line.single:
        return shrink_coordinates(terms, line, t, <float*>out)
    if not terms.blocked:
        return shrink_coordinates(terms, line, t, <double*>out)
    if terms.starts == NULL:
        return shrink_blocks(<Pairs*>NULL, terms, line, t, <double*>out)
    return shrink_blocks(<Groups*>NULL, terms, line, t, <double*>out)


cdef bint shrink_values(const real* y, const double* thresholds, bint shared, bint pairs, real* out,
                        Index n) noexcept nogil:
    cdef double first = thresholds[0], threshold, re, im, scale, kept
    cdef int64_t spoilt = 0
    cdef Index i
    if not pairs:
        for i in range(n):
            threshold = first if shared else thresholds[i]
            re = y[i]
            spoilt |= negative_unless_finite(re)
            out[i] = <real>(re - clamp(re, -threshold, threshold))
        return spoilt >= 0
    for i in range(n):
        threshold = first if shared else thresholds[i]
        re = y[2 * i]
        im = y[2 * i + 1]
        spoilt |= negative_unless_finite(re) | negative_unless_finite(im)
        # Scaled, so that the squares neither overflow nor underflow.
        scale = larger(fabs(re), fabs(im))
        kept = smaller(fabs(re), fabs(im)) / scale
        kept = 1 - removed_share(sqrt(1 + kept * kept), threshold / scale)
        out[2 * i] = <real>(kept * re)
        out[2 * i + 1] = <real>(kept * im)
    return spoilt >= 0


cdef bint shrink(const void* y, bint single, const double* thresholds, bint shared, bint pairs, void* out,
                 Index n) noexcept nogil:
    """Soft-threshold n numbers or pairs. Returns whether all of y was finite."""
    if single:
        return shrink_values(<const float*>y, thresholds, shared, pairs, <float*>out, n)
    return shrink_values(<const double*>y, thresholds, shared, pairs, <double*>out, n)
