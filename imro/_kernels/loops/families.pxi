# The loops over a loss's rows. A family has two functions of one row: its term, and its dual f*(p) - p eta.

cdef struct Term:
    double value
    double slope
    double curvature

include "logistic.pxi"
include "poisson.pxi"
include "gamma.pxi"
include "tweedie.pxi"
include "huber.pxi"


cdef inline double evaluate_family(Family family, Rows rows, double damping, double* slope,
                                   double* curvature) noexcept nogil:
    cdef double total = 0, eta, b, weight, secant
    cdef Term term
    cdef Index i
    for i in range(rows.count):
        weight, b = rows.weights[i], rows.targets[i]
        eta = rows.eta[i] + rows.intercept if weight > 0 else larger(b, -1)
        if family == LOGISTIC:
            term = logistic_term(eta, b)
        elif family == POISSON:
            term = poisson_term(eta, b)
        elif family == GAMMA:
            term = gamma_term(eta, b)
        elif family == TWEEDIE:
            term = tweedie_term(eta, b, rows.parameter)
        else:
            term = huber_term(eta, b, rows.parameter)
        secant = term.slope / (2 * term.value + DBL_MIN)
        total += weight * term.value
        slope[i] = weight * term.slope
        curvature[i] = weight * larger(damping * term.slope * secant, term.curvature)
    return total


cdef inline double dual_of_family(Family family, Rows rows, const double* slope, double scale) noexcept nogil:
    cdef double total = 0, eta, b, weight, p, dual
    cdef Index i
    for i in range(rows.count):
        weight, b, eta = rows.weights[i], rows.targets[i], rows.eta[i] + rows.intercept
        p = scale * slope[i] / weight
        if family == LOGISTIC:
            dual = logistic_dual(eta, b, p)
        elif family == POISSON:
            dual = poisson_dual(eta, b, p)
        elif family == GAMMA:
            dual = gamma_dual(eta, b, p)
        elif family == TWEEDIE:
            dual = tweedie_dual(eta, b, rows.parameter, p)
        else:
            dual = huber_dual(eta, b, rows.parameter, p)
        total += weight * (dual if weight > 0 else 0.0)
    return total


cdef double evaluate_rows(const Rows* rows, double damping, double* slope, double* curvature) noexcept nogil:
    """The sum of the terms. A curvature is at least `damping` times that of the parabola that falls to zero."""
    if rows.family == LOGISTIC:
        return evaluate_family(LOGISTIC, rows[0], damping, slope, curvature)
    if rows.family == POISSON:
        return evaluate_family(POISSON, rows[0], damping, slope, curvature)
    if rows.family == GAMMA:
        return evaluate_family(GAMMA, rows[0], damping, slope, curvature)
    if rows.family == TWEEDIE:
        return evaluate_family(TWEEDIE, rows[0], damping, slope, curvature)
    return evaluate_family(HUBER, rows[0], damping, slope, curvature)


cdef double dual_of_rows(const Rows* rows, const double* slope, double scale) noexcept nogil:
    """The sum of the duals at this multiple of the slopes."""
    if rows.family == LOGISTIC:
        return dual_of_family(LOGISTIC, rows[0], slope, scale)
    if rows.family == POISSON:
        return dual_of_family(POISSON, rows[0], slope, scale)
    if rows.family == GAMMA:
        return dual_of_family(GAMMA, rows[0], slope, scale)
    if rows.family == TWEEDIE:
        return dual_of_family(TWEEDIE, rows[0], slope, scale)
    return dual_of_family(HUBER, rows[0], slope, scale)
