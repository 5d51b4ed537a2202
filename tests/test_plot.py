"""What the plots put on their Axes."""

import subprocess
import sys

import numpy as np
import pytest
from cases import A, B, regression
from matplotlib import pyplot
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import linear_model

import imro
from imro import estimators, plot

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

M, Y, TOP = regression(40, 30)


@pytest.fixture
def ax():
    axes = Figure(dpi=20).subplots()
    yield axes
    # Scales complain only when they are drawn.
    axes.figure.draw_without_rendering()


def labels(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("against", ["n_products", "n_iter", "time"])
def test_convergence_draws_the_relative_gap(ax, against):
    result = imro.solve(M, Y, 0.1 * TOP, method="imro2d", history=True)
    assert plot.convergence(result, ax, against=against, label="IMRO-2D") is ax
    assert_array_equal(ax.lines[0].get_xdata(), getattr(result.history, against))
    assert_allclose(ax.lines[0].get_ydata(), result.history.gap / result.history.objective)
    assert (ax.get_yscale(), ax.get_ylabel(), labels(ax)) == ("log", "Duality gap / objective", ["IMRO-2D"])


def test_each_right_hand_side_has_a_curve_and_a_zero_gap_has_a_mark(ax):
    plot.convergence(imro.solve(A, np.c_[B, 0 * B], 1, history=True), ax)
    assert labels(ax) == ["b[:, 0]", "b[:, 1]"]
    assert ax.lines[-1].get_marker() == "v"


def test_a_solve_that_ends_at_once_is_drawn(ax):
    plot.convergence(imro.solve(A, B, 5, history=True), ax)
    assert ax.lines[-1].get_marker() == "v"


def test_a_history_without_gaps_shows_the_subgradient(ax):
    result = imro.solve(M, Y, 0, method="imro2d", history=True)
    result.history.gap[:] = np.nan  # as release 0.1.0 stored it for least squares
    plot.convergence(result, ax)
    sizes = result.history.subgradient_norm
    assert_allclose(ax.lines[0].get_ydata(), sizes / sizes[0])
    assert ax.get_ylabel().startswith("Subgradient")


def test_path_sorts_lams_and_names_the_coefficients_in_use(ax):
    assert plot.path(imro.path(A, B, [1, 4, 2]), ax, names="abc") is ax
    assert labels(ax) == ["a", "b"]
    assert_allclose(ax.lines[1].get_xydata(), [[1, -1], [2, 0], [4, 0]], atol=1e-2)
    assert (ax.get_xscale(), ax.get_xlabel(), ax.xaxis_inverted()) == ("log", "lam", True)


def test_path_draws_every_coefficient_but_names_ten(ax):
    result = imro.path(M, Y, n_lams=5)
    plot.path(result, ax, names=range(30))
    drawn = np.concatenate([line.get_ydata() for line in ax.lines])
    assert_array_equal(np.sort(drawn[np.abs(drawn) > 0]), np.sort(result.x[result.x != 0]))
    assert len(labels(ax)) == 10


def test_path_shows_moduli_and_a_lam_of_zero(ax):
    plot.path(imro.path(1j * A, B, [1, 0]), ax)
    assert_allclose(ax.lines[1].get_xydata(), [[0, 2], [1, 1]], atol=1e-2)
    assert ax.get_xlim()[1] <= 0 < 1 <= ax.get_xlim()[0]
    assert ax.get_ylabel().startswith("Modulus")


@pytest.mark.parametrize("lams", [None, []])
def test_a_path_without_coefficients_gives_empty_axes(ax, lams):
    assert not plot.path(imro.path(A, 0 * B, lams), ax).lines


def test_path_marks_what_did_not_converge(ax):
    with pytest.warns(imro.ConvergenceWarning):
        result = imro.path(M, Y, [2 * TOP, 1e-3 * TOP], max_iter=1)
    plot.path(result, ax)
    assert labels(ax) == ["not converged"]
    assert_array_equal(ax.lines[-1].get_xdata(), [1e-3 * TOP])


@pytest.mark.parametrize("library", [estimators, linear_model])
def test_cross_validation_draws_the_mean_its_error_and_the_choice(ax, library):
    model = library.LassoCV(alphas=[0.1, 0.01, 0.001], cv=4).fit(M, Y)
    assert plot.cross_validation(model, ax) is ax
    curve, choice = ax.lines
    means = model.mse_path_.mean(axis=1)
    assert_allclose(curve.get_xydata(), np.c_[model.alphas_, means])
    band = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert_allclose(band.max(), np.max(means + model.mse_path_.std(axis=1, ddof=1) / 2))
    assert choice.get_xdata()[0] == model.alpha_
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("alpha", "Held-out mean squared error")


@pytest.mark.parametrize(
    "options", [{"alphas": 4}, {"alphas": [0.01]}, {"alphas": [0, 0.01], "cv": [(range(30), range(30, 40))]}]
)
def test_each_l1_ratio_has_a_curve(ax, options):
    model = estimators.ElasticNetCV(l1_ratio=[0.5, 1], **options).fit(M, Y)
    plot.cross_validation(model, ax)
    assert labels(ax)[:2] == ["l1_ratio = 0.5", "l1_ratio = 1"]
    assert_allclose(ax.lines[1].get_ydata().mean(), model.mse_path_[1].mean())


def test_the_default_is_a_new_figure():
    pyplot.switch_backend("agg")
    first, second = (plot.path(imro.path(A, B, [1])) for _ in range(2))
    pyplot.close("all")
    assert first.figure is not second.figure


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: plot.convergence(imro.solve(A, B, 1)), ValueError, "history=True"),
        (lambda: plot.convergence(imro.solve(A, B, 1, history=True), against="x"), ValueError, "n_iter"),
        (lambda: plot.convergence(imro.path(A, B)), TypeError, "imro.solve"),
        (lambda: plot.path(imro.solve(A, B, 1)), TypeError, "imro.path"),
        (lambda: plot.path(imro.path(A, B), names="ab"), ValueError, "3 columns, not 2"),
        (lambda: plot.path(imro.path(A, B), Figure()), TypeError, "ax must"),
        (lambda: plot.cross_validation(estimators.LassoCV()), TypeError, "fitted"),
    ],
)
def test_mistakes_are_named_and_leave_no_figure(call, error, words):
    before = pyplot.get_fignums()
    with pytest.raises(error, match=words):
        call()
    assert pyplot.get_fignums() == before


@pytest.mark.parametrize(("package", "module"), [("matplotlib", "plot"), ("sklearn", "estimators")])
def test_imro_solves_without_an_extra_and_then_names_it(package, module):
    code = (
        f"import sys; sys.modules['{package}'] = None; import imro; "
        f"print(imro.solve([[1]], [3], 1).x.round(3)); imro.{module}"
    )
    run = subprocess.run([sys.executable, "-P", "-c", code], capture_output=True, text=True)
    assert run.stdout.strip() == "[2.]"
    assert f"imro[{module}]" in run.stderr.splitlines()[-1]
