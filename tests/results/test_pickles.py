"""Results and estimators that any release has pickled open whole in this one."""

import dataclasses
import pickle
import pickletools

import numpy as np
import pytest
import released
from cases import A, B, X, assert_solved
from released import CLASSES, FOLDER, fitted

import imro
from imro import Status

# A later solver may take another way to the same answer.
COURSE = {"n_iter", "n_iter_", "n_products", "time", "history", "message", "subgradient_norm"}


@pytest.fixture(params=sorted(FOLDER.glob("[0-9]*.pickle")), ids=lambda path: path.stem)
def saved(request):
    return pickle.loads(request.param.read_bytes())


def assert_whole(value, kind):
    assert type(value) is kind and repr(value).startswith(kind.__name__)
    assert [field.name for field in dataclasses.fields(kind) if not hasattr(value, field.name)] == []


def assert_same(old, new, name):
    if isinstance(new, np.ndarray | np.number | float):
        assert np.shape(old) == np.shape(new), name
        np.testing.assert_allclose(old, new, atol=1e-5, err_msg=name)
    elif isinstance(new, dict | list):
        assert len(old) == len(new), name
        for key in new if isinstance(new, dict) else range(len(new)):
            assert_same(old[key], new[key], name)
    elif dataclasses.is_dataclass(new) or hasattr(new, "fit"):
        assert type(old) is type(new), name
        for key in vars(new):
            value = getattr(old, key)
            if key not in COURSE:
                assert_same(value, getattr(new, key), key)
    else:
        assert old == new, name


def test_this_release_has_its_pickles():
    names = [imro.__version__] + [f"{name}-{imro.__version__}" for name in CLASSES]
    assert all((FOLDER / f"{name}.pickle").is_file() for name in names), "run tests/support/released.py"


def test_each_entry_is_what_this_release_computes(saved):
    new = released.results()
    for name in saved.keys() - {"statuses"}:
        assert_same(saved[name], new[name], name)


def test_the_first_release_keeps_its_pickles():
    names = ["0.1.0"] + [f"{name}-0.1.0" for name in ("ElasticNet", "ElasticNetCV", "Lasso", "LassoCV")]
    assert [name for name in names if not (FOLDER / f"{name}.pickle").is_file()] == []


@pytest.mark.parametrize("name", CLASSES)
def test_a_new_pickle_predicts_alike(name):
    model = fitted(name)
    assert np.array_equal(pickle.loads(pickle.dumps(model)).predict(released.X), model.predict(released.X))


@pytest.mark.parametrize("path", sorted(FOLDER.glob("[A-Z]*.pickle")), ids=lambda path: path.stem)
def test_an_estimator(path):
    name = path.stem.partition("-")[0]
    old, new = pickle.loads(path.read_bytes()), fitted(name)
    assert old.get_params() == new.get_params()
    assert_same(old, new, name)
    assert_same(old.predict(released.X), new.predict(released.X), name)
    assert np.array_equal(old.fit(released.X, released.target(name)).coef_, new.coef_)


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
    values = [released.results(), *map(fitted, CLASSES)]
    imro.solve(A, B, 1, callback=values.append)
    words = {word for _, word, _ in pickletools.genops(pickle.dumps(values)) if isinstance(word, str)}
    assert {word for word in words if word.startswith("imro")} == {"imro", "imro.estimators", "imro.losses"}
