"""Optima of real data sets, each of which another solver has confirmed to nine digits."""

import importlib
import sys
from pathlib import Path

import numpy as np
import pytest
from cases import DATA, needs_data

import imro

# bench/ is not installed. The root goes last on the path, so that its imro/ cannot hide the built one.
sys.path.append(str(Path(__file__).resolve().parents[2]))
problems, objective = (importlib.import_module(f"bench.losses.{name}") for name in ("problems", "objective"))

pytestmark = needs_data

# lambda_max, and the least objective
OPTIMA = {
    "prostate, logistic": (41.522232, 9.9150698),
    "spam, logistic": (861.60679, 1172.1972),
    "musk, logistic": (76.333362, 41.064799),
    "imdb, logistic": (1696.5152, 2672.8079),
    "srbct, multinomial": (33.536968, 9.6356296),
    "dna, multinomial": (1038.2881, 799.79330),
    "nmes, Poisson": (7798.3728, 11910.835),
    "car claims, Poisson": (634.73215, 12691.771),
    "car claims, Gamma": (495.20196, 3627.5997),
    "car claims, Tweedie": (205031.76, 2669735.3),
    "dlbcl, Breslow": (43.196952, 447.53154),
    "flchain, Breslow": (2204.7563, 17458.306),
    "flchain, Efron": (2204.8377, 17458.019),
    "heart, Efron": (21.639269, 292.11444),
    "topgear, Huber": (732.19844, 8761.7495),
    "topgear, square root": (6.7901027, 485.98458),
    "yeast, joint": (271.46921, 796.80304),
}
DIGITS = 5e-8  # of those figures


@pytest.mark.parametrize("name", OPTIMA)
def test_one_lam(name):
    problem, (lambda_max, least) = problems.load(name, DATA), OPTIMA[name]
    result = imro.solve(problem.A, problem.b, problem.lam, **problem.options)
    reached = problem.objective(objective.Answer(result.x, result.intercept), problem.lam)
    assert problem.lambda_max == pytest.approx(lambda_max, DIGITS)
    assert result.converged and result.objective == pytest.approx(reached, 1e-10)
    assert -DIGITS * least <= reached - least <= result.gap + DIGITS * least


@pytest.mark.parametrize("name", OPTIMA)
def test_a_path(name):
    problem, (_, least) = problems.load(name, DATA), OPTIMA[name]
    path = imro.path(problem.A, problem.b, n_lams=20, eps=problem.fraction, **problem.options)
    answers = [objective.Answer(path.x[..., k], path.intercept[..., k]) for k in range(20)]
    assert path.converged and not path.x[..., 0].any() and path.x[..., 1].any()
    assert path.objective == pytest.approx(list(map(problem.objective, answers, path.lams)), 1e-10)
    assert -DIGITS * least <= path.objective[-1] - least <= path.gap[-1] + DIGITS * least


@pytest.mark.parametrize("name", OPTIMA)
def test_single_precision(name):
    problem, (_, least) = problems.load(name, DATA), OPTIMA[name]
    result = imro.solve(problem.A.astype(np.float32), problem.b, problem.lam, **problem.options)
    assert result.converged and result.x.dtype == np.float32
    assert problem.objective(objective.Answer(result.x, result.intercept), problem.lam) <= least * (1 + 1e-4)
