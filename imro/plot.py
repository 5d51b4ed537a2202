"""Pictures of a solve, a path and a cross-validation. Each function draws on an Axes, and returns it."""

from typing import Any, NamedTuple

import numpy as np

from ._inputs.arrays import Array, check_choice
from ._results.result import History, PathResult, Result, Status

try:
    from matplotlib.axes import Axes
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "imro.plot needs Matplotlib: install it, or the extra imro[plot]", name=error.name
    ) from error

__all__ = ["convergence", "cross_validation", "path"]

_COSTS = {"n_products": "Products with A or its adjoint", "n_iter": "Iterations", "time": "Seconds"}
_MOST_NAMED = 10  # curves in a legend; Matplotlib's colours repeat after ten
_MOST_MARKED = 40  # points on a curve
_LEGEND_ROWS = 5
_WIDE_RANGE = 10  # of held-out errors, beyond which a linear axis hides their minimum


def convergence(
    result: Result, ax: Axes | None = None, *, against: str = "n_products", label: str | None = None
) -> Axes:
    """Draw the duality gap, as a share of the objective, over the course of a solve.

    Parameters
    ----------
    result : Result
        From a solve with ``history=True``. Each right-hand side gets a curve. If the history has no gaps, its
        subgradient norm is drawn, as a share of the first. A triangle on the lower edge marks a zero.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    against : {"n_products", "n_iter", "time"}
        The horizontal axis.
    label : str, optional
        The name in the legend, for comparing solves on one Axes.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import imro
    >>> result = imro.solve([[1, 1, 0], [0, 1, 1], [1, 0, 1]], [1, -2, 3], 1.0, history=True)
    >>> imro.plot.convergence(result, against="n_iter").get_xlabel()
    'Iterations'
    """
    check_choice("against", against, tuple(_COSTS))
    histories = _histories(result)
    has_gap = not any(np.isnan(history.gap).all() for history in histories)
    ax = _axes(ax)
    ax.set_yscale("log")
    for history, name in zip(histories, _curve_names(label, len(histories)), strict=True):
        _draw_descent(ax, getattr(history, against), _relative_errors(history, has_gap), name)
    ax.set_xlabel(_COSTS[against])
    if against == "time" and ax.get_xscale() == "linear":
        ax.ticklabel_format(axis="x", scilimits=(-2, 4))  # or the digits of short times run into each other
    ax.set_ylabel("Duality gap / objective" if has_gap else "Subgradient norm / its first value")
    _add_legend(ax)
    return ax


def path(result: Any, ax: Axes | None = None, *, names: Any = None) -> Axes:
    """Draw each coefficient that is ever non-zero against lam, which falls from left to right.

    Parameters
    ----------
    result : PathResult or tuple
        From `imro.path`, ``lasso_path`` or ``enet_path``. Complex coefficients are drawn by their modulus, and
        those of several classes or targets by their 2-norm. A cross on the lower edge marks a lam whose solve
        did not converge.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    names : sequence of str, optional
        One for each column of A. The legend names the ten coefficients that grow largest.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import imro
    >>> result = imro.path([[1, 1, 0], [0, 1, 1], [1, 0, 1]], [1, -2, 3])
    >>> imro.plot.path(result, names=["a", "b", "c"]).get_legend_handles_labels()[1]
    ['a', 'b']
    """
    if isinstance(result, PathResult):
        lams, x, name = result.lams, result.x, "lam"
        short = lams[np.array([status is not Status.CONVERGED for status in result.status], bool)]
    elif isinstance(result, tuple) and len(result) in (3, 4) and np.ndim(result[1]) in (2, 3):
        lams, x, name, short = result[0], np.moveaxis(result[1], -2, 0), "alpha", np.empty(0)
    else:
        raise TypeError(f"result must come from imro.path or enet_path, but is a {type(result).__name__}")
    names, label = [] if names is None else _as_names(names, len(x)), "Coefficient"
    if x.ndim == 3:
        x, label = np.linalg.norm(x, axis=1), "Norm of the coefficients"
    elif np.iscomplexobj(x):
        x, label = np.abs(x), "Modulus of the coefficient"
    ax, order = _axes(ax), np.argsort(lams)
    _draw_coefficients(ax, lams[order], x[:, order], names)
    _mark_lower_edge(ax, short, marker="x", color="red", label="not converged")
    _set_penalty_axis(ax, lams, name)
    ax.set_ylabel(label)
    _add_legend(ax)
    return ax


def cross_validation(estimator: Any, ax: Axes | None = None) -> Axes:
    """Draw the mean held-out error and its standard error against alpha, and mark the chosen alpha.

    Parameters
    ----------
    estimator : estimator
        Fitted, and any of imro's that cross-validate, or scikit-learn's ``LassoCV`` or ``ElasticNetCV``.
        A classifier's scores are drawn against C. Each ``l1_ratio`` gets a curve.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import imro
    >>> from sklearn.datasets import load_diabetes
    >>> model = imro.estimators.LassoCV().fit(*load_diabetes(return_X_y=True))
    >>> imro.plot.cross_validation(model).get_xlabel()
    'alpha'
    """
    ratios, grids, errors, parameter, measure = _curves(estimator)
    ax, chosen = _axes(ax), np.ravel(getattr(estimator, f"{parameter}_"))[0]
    for ratio, values, table in zip(ratios, grids, errors, strict=True):
        order = np.argsort(-values, kind="stable")
        label = f"l1_ratio = {ratio:g}" if ratios.size > 1 else "mean of the splits"
        _draw_errors(ax, values[order], table[order], label)
    ax.axvline(chosen, color="black", linestyle="--", label=f"{parameter}_ = {chosen:.3g}")
    _set_penalty_axis(ax, grids, parameter)
    ax.xaxis.set_inverted(parameter != "C")
    means = errors.mean(axis=2)
    if 0 < _WIDE_RANGE * means.min() < means.max():
        ax.set_yscale("log")
    ax.set_ylabel(f"Held-out {measure}")
    _add_legend(ax)
    return ax


class _Curves(NamedTuple):
    ratios: Array
    grids: Array  # (ratios, values)
    errors: Array  # (ratios, values, splits)
    parameter: str
    measure: str


def _curves(estimator: Any) -> _Curves:
    if hasattr(estimator, "Cs_"):
        ratios, Cs, scores = estimator.l1_ratios_, estimator.Cs_, estimator.scores_
        if isinstance(scores, dict):
            scores = np.reshape(next(iter(scores.values())), (-1, Cs.size, ratios.size)).transpose(0, 2, 1)
        return _Curves(ratios, np.tile(Cs, (ratios.size, 1)), np.moveaxis(scores, 0, -1), "C", "score")
    if not hasattr(estimator, "mse_path_") and not hasattr(estimator, "deviance_path_"):
        raise TypeError(
            f"estimator must be a fitted LassoCV, or another that cross-validates, not {estimator!r:.60}"
        )
    ratios = np.ravel(getattr(estimator, "l1_ratio", 1.0))
    grids = np.broadcast_to(estimator.alphas_, (ratios.size, estimator.alphas_.shape[-1]))
    if hasattr(estimator, "deviance_path_"):
        return _Curves(ratios, grids, np.moveaxis(estimator.deviance_path_, 0, -1), "alpha", "deviance")
    # mse_path_ lacks every axis of length one.
    return _Curves(
        ratios, grids, np.reshape(estimator.mse_path_, (*grids.shape, -1)), "alpha", "mean squared error"
    )


def _axes(ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot  # here, since those who bring an Axes may not want its global state

        return pyplot.subplots(layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise TypeError(f"ax must be a Matplotlib Axes, not {ax!r:.60}")
    return ax


def _histories(result: Result) -> tuple[History, ...]:
    if not isinstance(result, Result):
        raise TypeError(f"result must come from imro.solve, but is a {type(result).__name__}")
    if result.history is None:
        raise ValueError("result has no history; solve with history=True")
    return result.history if isinstance(result.history, tuple) else (result.history,)


def _curve_names(label: str | None, count: int) -> list[str | None]:
    if 1 < count <= _MOST_NAMED:
        return [f"{label + ', ' if label else ''}b[:, {column}]" for column in range(count)]
    return [label if column == 0 else None for column in range(count)]


def _relative_errors(history: History, has_gap: bool) -> Array:
    sizes = history.gap if has_gap else history.subgradient_norm
    scales = np.abs(history.objective) if has_gap else sizes[0]
    return np.asarray(sizes / np.where(scales > 0, scales, 1))


def _draw_descent(ax: Axes, costs: Array, errors: Array, label: str | None) -> None:
    shown = np.where(errors > 0, errors, np.nan)
    (line,) = ax.plot(costs, shown, marker="." if costs.size <= _MOST_MARKED else "", label=label)
    # A logarithmic axis has no place for zero.
    _mark_lower_edge(ax, costs[errors <= 0], marker="v", color=line.get_color())


def _as_names(names: Any, count: int) -> list[str]:
    texts = [str(name) for name in names]
    if len(texts) != count:
        raise ValueError(f"names must have one entry for each of the {count} columns, not {len(texts)}")
    return texts


def _draw_coefficients(ax: Axes, lams: Array, x: Array, names: list[str]) -> None:
    peaks = np.abs(x).max(axis=1, initial=0)
    used = np.argsort(-peaks, kind="stable")[: np.count_nonzero(peaks)]
    marker = "." if lams.size <= _MOST_MARKED else ""
    for column in used[:_MOST_NAMED]:
        ax.plot(lams, x[column], marker=marker, label=names[column] if names else None)
    if used.size > _MOST_NAMED:
        # One broken line, since thousands of separate ones take seconds to draw.
        rest = np.pad(x[used[_MOST_NAMED:]], ((0, 0), (0, 1)), constant_values=np.nan)
        places = np.tile(np.append(lams, np.nan), len(rest))
        ax.plot(places, rest.ravel(), marker=marker, color="0.7", linewidth=0.6, zorder=1.5)


def _draw_errors(ax: Axes, alphas: Array, errors: Array, label: str) -> None:
    means, splits = errors.mean(axis=1), errors.shape[1]
    (line,) = ax.plot(alphas, means, marker="." if alphas.size <= _MOST_MARKED else "", label=label)
    if splits > 1:
        spread = errors.std(axis=1, ddof=1) / np.sqrt(splits)
        ax.fill_between(alphas, means - spread, means + spread, color=line.get_color(), alpha=0.2, linewidth=0)


def _mark_lower_edge(ax: Axes, places: Array, **style: Any) -> None:
    if places.size:
        edge = ax.get_xaxis_transform()
        ax.plot(places, np.zeros(places.size), linestyle="", transform=edge, clip_on=False, **style)


def _set_penalty_axis(ax: Axes, values: Array, name: str) -> None:
    positive = values[values > 0]
    if positive.size == values.size:
        ax.set_xscale("log")
    elif positive.size:
        # Linear up to a power of ten, so that zero has a place and its tick stands clear of the next.
        ax.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(positive.min())), linscale=0.5)
        ax.autoscale(axis="x")
    ax.xaxis.set_inverted(True)
    ax.set_xlabel(name)


def _add_legend(ax: Axes) -> None:
    if count := len(ax.get_legend_handles_labels()[0]):
        ax.legend(fontsize="small", ncols=-(-count // _LEGEND_ROWS))
