"""Face steps with a factor in single precision. Its faults would only cost steps, so these tests count them."""

import numpy as np
import pytest
from cases import regression
from optimality import Objective
from scipy import sparse

import imro
from imro._solving import tuning

pytestmark = pytest.mark.usefixtures("instruction_set")


def both_ways(call, *problem, **options):
    with tuning.without("single_factor"):
        double = call(*problem, **options)
    single = call(*problem, **options)
    assert single.converged and double.converged and (single.x != double.x).any()
    return single, double


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("terms", [{}, {"l2": 1e-3}, {"bounds": (-1, 1.5)}], ids=["plain", "l2", "bounds"])
def test_it_serves_to_the_end_while_columns_enter_and_leave(terms, workers):
    matrix, b, top = regression(400, 2500, correlation=0.6)
    lam = 0.0025 * top
    single, double = both_ways(imro.solve, matrix, b, lam, tol=1e-11, workers=workers, **terms)
    assert Objective(matrix, b, lam, **terms).gap_from_x(single.x) <= 1.01e-11 * single.objective
    assert single.n_iter <= double.n_iter + 6
    with tuning.without("exact_fallback"):
        assert (imro.solve(matrix, b, lam, tol=1e-11, workers=workers, **terms).x == single.x).all()


def test_a_sparse_path_takes_hardly_more_steps():
    random = np.random.default_rng(0)
    matrix = sparse.csc_array(random.standard_normal((400, 900)) * (random.random((400, 900)) < 0.03))
    b = random.standard_normal(400)
    single, double = both_ways(imro.path, matrix, b, eps=0.01)
    assert single.n_iter <= 1.2 * double.n_iter
    for k in range(0, 100, 9):
        truth = Objective(matrix.toarray(), b, single.lams[k])
        assert truth.gap_from_x(single.x[:, k]) <= 1.01e-6 * single.objective[k]


@pytest.mark.parametrize("scale", [1e-60, 1e60])
def test_units_beyond_the_range_of_floats(scale):
    matrix, b, top = regression(400, 2500, correlation=0.6)
    single, double = both_ways(imro.solve, scale * matrix, scale * b, 0.0025 * top * scale**2)
    assert single.n_iter <= double.n_iter + 6 and single.objective == pytest.approx(double.objective, rel=1e-6)


@pytest.mark.parametrize("mean", [1e3, 1e4])
@pytest.mark.parametrize("shape", [(300, 600), (600, 400), (1500, 1000)])
def test_large_means_make_it_indefinite_and_it_gives_way(shape, mean):
    random = np.random.default_rng(0)
    matrix = mean + random.standard_normal(shape)
    b = matrix @ random.standard_normal(shape[1]) + random.standard_normal(shape[0])
    result = imro.solve(matrix, b, 20, tol=1e-4)
    assert result.converged and Objective(matrix, b, 20).gap(result.x, result.dual) <= 1e-4 * result.objective
