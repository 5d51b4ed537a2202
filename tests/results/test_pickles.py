"""Results that any release has pickled open whole in this one."""

import dataclasses
import pickle
import pickletools
from pathlib import Path

import numpy as np
import pytest
from cases import A, B, X, assert_solved

import imro
from imro import Status

FOLDER = Path(__file__).parents[1] / "pickles"


@pytest.fixture(params=sorted(FOLDER.glob("[0-9]*.pickle")), ids=lambda path: path.stem)
def saved(request):
    return pickle.loads(request.param.read_bytes())


def assert_whole(value, kind):
    assert type(value) is kind and repr(value).startswith(kind.__name__)
    assert [field.name for field in dataclasses.fields(kind) if not hasattr(value, field.name)] == []


def test_this_release_has_a_pickle():
    assert (FOLDER / f"{imro.__version__}.pickle").is_file(), "run tests/pickles/make.py"


def test_a_result(saved):
    result = saved["one"]
    assert_whole(result, imro.Result)
    assert_whole(result.history, imro.History)
    assert_solved(result, X)
    np.testing.assert_allclose(result.dual, B - A @ X, atol=1e-6)
    assert (result.status, result.lam, result.objective) == (Status.CONVERGED, 1, pytest.approx(4))
    assert result.intercept == 0
    assert result.history.n_iter.tolist() == list(range(result.n_iter + 1))
    assert (result.history.objective[0], result.history.gap[-1]) == (7, result.gap)


def test_a_result_for_several_b(saved):
    result = saved["many"]
    assert_whole(result, imro.Result)
    assert_solved(result, np.outer(X, [1, -1, 0]))
    assert result.status == (Status.CONVERGED,) * 3 and result.intercept.tolist() == [0, 0, 0]
    assert [history.objective[-1] for history in result.history] == pytest.approx([4, 4, 0])


def test_a_path(saved):
    result = saved["path"]
    assert_whole(result, imro.PathResult)
    assert_solved(result, np.outer(X, [0, 1]))
    assert (result.lams.tolist(), result.objective.tolist()) == ([4, 1], pytest.approx([7, 4]))
    assert result.status == (Status.CONVERGED,) * 2 and result.intercept.tolist() == [0, 0]


def test_statuses_keep_their_meaning(saved):
    assert len(saved["statuses"]) >= 6
    assert all(status is Status[name] for name, status in saved["statuses"].items())


def test_new_pickles_name_no_private_module():
    results = [imro.solve(A, B, 1, history=True), imro.path(A, B, [1])]
    imro.solve(A, B, 1, callback=results.append)
    words = {word for _, word, _ in pickletools.genops(pickle.dumps(results)) if isinstance(word, str)}
    assert {word for word in words if word.startswith("imro")} == {"imro"}
