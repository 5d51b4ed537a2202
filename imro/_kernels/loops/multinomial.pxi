# ln sum(e^eta) - eta of the row's class, on a block of rows.
#
# All is measured from the row's own class. Its probability may be too near to 1 to hold any digits of the others.

cdef inline Index own_place(Classes rows, Index i) noexcept nogil:
    return rows.classes[rows.top + i] * rows.stride + rows.top + i


cdef void exponentiate_classes(Classes rows, const double* eta, const double* intercept,
                               double* largest) noexcept nogil:
    """Into the shares, over each row's largest, whose exponent is written too."""
    cdef Index layer, start, i
    cdef double shift
    for i in range(rows.count):
        largest[i] = -INFINITY
    for layer in range(rows.layers):
        start, shift = layer * rows.stride + rows.top, intercept[layer]
        for i in range(rows.count):
            largest[i] = larger(eta[start + i] + shift, largest[i])
    for layer in range(rows.layers):
        start, shift = layer * rows.stride + rows.top, intercept[layer]
        for i in range(rows.count):
            rows.shares[start + i] = eta[start + i] + shift
        combine(1, rows.shares + start, -1, largest, rows.shares + start, rows.count)
        exponentials(rows.shares + start, rows.shares + start, rows.count)


cdef void differentiate_classes(Classes rows, double* terms, double* own, const double* others, double damping,
                                double* slope, double* diagonal) noexcept nogil:
    """Damping raises a small probability of the row's own class, and the Hessian with it."""
    cdef const double* weights = rows.weights + rows.top
    cdef double* factors = terms
    cdef double raised, share
    cdef Index layer, start, i
    for i in range(rows.count):
        raised = larger(own[i], 0.5 * damping * others[i] / (1 + terms[i]))
        factors[i], own[i] = 1 / (raised + others[i]), weights[i] / (own[i] + others[i])
    for layer in range(rows.layers):
        start = layer * rows.stride + rows.top
        for i in range(rows.count):
            slope[start + i], share = rows.shares[start + i] * own[i], rows.shares[start + i] * factors[i]
            rows.shares[start + i], diagonal[start + i] = share, weights[i] * share * larger(1 - share, 0)
    for i in range(rows.count):
        start, raised = own_place(rows, i), others[i] * factors[i]
        slope[start], rows.shares[start] = -own[i] * others[i], larger(1 - raised, 0)
        diagonal[start] = weights[i] * raised * rows.shares[start]


cdef double evaluate_classes(const Classes* block, const double* eta, const double* intercept, double damping,
                             double* slope, double* diagonal) noexcept nogil:
    cdef Classes rows = block[0]
    cdef double terms[CLASS_ROWS]
    cdef double own[CLASS_ROWS]
    cdef double others[CLASS_ROWS]
    cdef double logs[CLASS_ROWS]
    cdef Index layer, place, i
    exponentiate_classes(rows, eta, intercept, terms)
    for i in range(rows.count):
        place = own_place(rows, i)
        logs[i] = eta[place] + intercept[rows.classes[rows.top + i]]
        own[i], rows.shares[place], others[i] = rows.shares[place], 0, 0
    combine(1, terms, -1, logs, terms, rows.count)
    for layer in range(rows.layers):
        combine(1, others, 1, rows.shares + layer * rows.stride + rows.top, others, rows.count)
    for i in range(rows.count):
        logs[i] = others[i] if own[i] == 1 else own[i] - 1 + others[i]
    logarithms(logs, True, logs, rows.count)
    combine(1, terms, 1, logs, terms, rows.count)
    cdef double value = dot(terms, rows.weights + rows.top, rows.count)
    differentiate_classes(rows, terms, own, others, damping, slope, diagonal)
    return value


cdef void curve_classes(const Classes* block, const double* v, const double* shift, double* out) noexcept nogil:
    """out = H v; or if v is NULL, add H times a vector that has one of the shifts throughout each layer."""
    cdef Classes rows = block[0]
    cdef const double* weights = rows.weights + rows.top
    cdef double own[CLASS_ROWS]
    cdef double mean[CLASS_ROWS]
    cdef double constant, lead
    cdef Index layer, start, i
    for i in range(rows.count):
        own[i], mean[i] = shift[rows.classes[rows.top + i]] if v == NULL else v[own_place(rows, i)], 0
    for layer in range(rows.layers):
        start, constant = layer * rows.stride + rows.top, shift[layer] if v == NULL else 0
        for i in range(rows.count):
            mean[i] += rows.shares[start + i] * ((constant if v == NULL else v[start + i]) - own[i])
    for layer in range(rows.layers):
        start, constant = layer * rows.stride + rows.top, shift[layer] if v == NULL else 0
        for i in range(rows.count):
            lead = (constant if v == NULL else v[start + i]) - own[i]
            # The selection keeps the two subtractions in their order.
            lead = weights[i] * rows.shares[start + i] * (-mean[i] if lead == 0 else lead - mean[i])
            out[start + i] = out[start + i] + lead if v == NULL else lead


cdef double dual_of_classes(const Classes* block, const double* eta, const double* intercept, const double* p,
                            double scale) noexcept nogil:
    """The conjugate is the entropy of the shares q, of which the row's own takes what the others leave."""
    cdef Classes rows = block[0]
    cdef const double* weights = rows.weights + rows.top
    cdef const Index* classes = rows.classes + rows.top
    cdef double own[CLASS_ROWS]
    cdef double rest[CLASS_ROWS]  # the own share, less 1
    cdef double total = 0, shift, q, term
    cdef Index layer, start, i
    for i in range(rows.count):
        own[i], rest[i] = eta[own_place(rows, i)] + intercept[classes[i]], 0
    for layer in range(rows.layers):
        start, shift = layer * rows.stride + rows.top, intercept[layer]
        for i in range(rows.count):
            q = scale * p[start + i] / weights[i]
            q = q if weights[i] > 0 else 0.0
            q = q if classes[i] != layer else 0.0
            term = weights[i] * q * (logarithm(q, q - 1).value - (eta[start + i] + shift - own[i]))
            rest[i] -= q
            total += term if q >= 0 else INFINITY
    logarithms(rest, True, own, rows.count)
    for i in range(rows.count):
        term = weights[i] * (1 + rest[i]) * own[i]
        total += term if rest[i] >= -1 else INFINITY
    return total
