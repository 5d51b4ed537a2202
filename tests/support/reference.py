"""Answers by LAPACK and HiGHS on scaled columns, sharing nothing with imro. For small real problems."""

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import linprog


def _scaled(A, levels, lower, upper):
    norms = np.linalg.norm(A, axis=0)
    norms[norms == 0] = 1
    held = levels == np.inf
    lower, upper = (np.where(held, 0, bound * norms) for bound in (lower, upper))
    return A / norms, np.where(held, 0, levels) / norms, lower, upper, norms


def _newton(R, c, x, face, slopes):
    """The step to the minimum on the face, and the residual there."""
    Q, T = np.linalg.qr(R[:, face])
    r = R @ x - c
    along = Q.T @ r + solve_triangular(T, slopes, trans="T", check_finite=False)
    return -solve_triangular(T, along, check_finite=False), r - Q @ along


def _follow_face(R, c, x, face, signs, levels, lower, upper):
    """Move x to the minimum on the face, less the columns that leave on the way. Returns the residual."""
    while face.any():
        step, r = _newton(R, c, x, face, (levels * signs)[face])
        crosses = (levels[face] > 0) & (step * signs[face] < 0)
        ends = np.where(step > 0, upper[face], lower[face])
        ends = np.where(crosses, np.where(step > 0, np.minimum(ends, 0), np.maximum(ends, 0)), ends)
        rooms = np.divide(ends - x[face], step, out=np.full(step.size, np.inf), where=step != 0)
        x[face] += min(1, rooms.min()) * step
        if rooms.min() >= 1:
            return r
        leaving = np.flatnonzero(face)[rooms.argmin()]
        x[leaving], face[leaving] = ends[rooms.argmin()], False
    return R @ x - c


def minimiser(A, b, levels, l2, lower, upper, ridge):
    """By an active-set method on QR factors. A ridge, on unit columns, sets the rank that it sees."""
    A, levels, low, high, norms = _scaled(np.asarray(A, float), levels, lower, upper)
    n = A.shape[1]
    rows = np.c_[np.r_[A, np.diag(np.hypot(ridge, np.sqrt(l2) / norms))], np.r_[b, np.zeros(n)]]
    R, c = np.hsplit(np.linalg.qr(rows, "r")[:n], [n])
    c, x = c[:, 0], np.clip(0.0, low, high)
    face, signs, tried = (levels == 0) & (low < x) & (x < high), np.sign(x), np.zeros(n, bool)
    for _ in range(12 * n + 12):
        before = face.copy()
        pull = -_follow_face(R, c, x, face, signs, levels, low, high) @ R
        tried &= np.array_equal(face | tried, before | tried) and not (face & tried).any()
        rise = np.where(x < high, pull - np.where(x >= 0, levels, -levels), 0)
        fall = np.where(x > low, -pull - np.where(x <= 0, levels, -levels), 0)
        excess = np.where(face | tried, 0, np.maximum(rise, fall))
        if not excess.max(initial=0) > 0:
            break
        best = excess.argmax()
        face[best] = tried[best] = True
        signs[best] = np.sign(x[best]) or np.sign(rise[best] - fall[best])
    return np.clip(x / norms, lower, upper)


def least_penalty(A, b, weights, lower, upper):
    """The answer of exact basis pursuit by HiGHS, or None if it finds none. The bounds must allow zero."""
    A, weights, low, high, norms = _scaled(np.asarray(A, float), weights, lower, upper)
    size, n = np.linalg.norm(b) or 1, A.shape[1]
    ranges = np.c_[np.zeros(2 * n), np.r_[high, -low] / size]
    found = linprog(np.tile(weights / (weights.max() or 1), 2), A_eq=np.c_[A, -A], b_eq=b / size, bounds=ranges)
    return None if found.status else np.clip((found.x[:n] - found.x[n:]) * size / norms, lower, upper)
