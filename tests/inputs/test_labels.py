"""Labelled arguments go by name where their labels are the frame's own, and by position otherwise."""

import numpy as np
import pytest
from cases import A, B, X
from numpy.testing import assert_allclose, assert_array_equal

import imro
from imro import estimators

pd = pytest.importorskip("pandas")

FRAME = pd.DataFrame(A, columns=list("abc"))
LEVELS = ["low", "mid", "high"]


def answer(matrix, **options):
    return imro.solve(matrix, B, 0.5, tol=1e-12, **options).x


def backwards(*values):
    return pd.Series(values, list("abc"))[::-1]


@pytest.mark.parametrize(
    ("columns", "index", "expected"),
    [
        ("abc", "cab", [2, 3, 1]),
        ("abc", "cxab", [3, 4, 1]),  # more labels than needed
        ("aba", "ba", [2, 1, 2]),
        ("aba", "aba", [1, 2, 3]),
        ("abc", "xyz", [1, 2, 3]),
        ("abc", "abz", [1, 2, 3]),  # both readings agree
        ("abc", [2, 0, 1], [1, 2, 3]),
        ([2, 0, 1], None, [1, 2, 3]),  # a default index names nothing
        (None, [2, 0, 1], [2, 3, 1]),
        (None, [1, 2, 7], [1, 2, 3]),  # as a filtered table leaves it
        (pd.MultiIndex.from_tuples(["xa", "xb", "ya"]), pd.MultiIndex.from_tuples(["ya", "xa", "xb"]), [2, 3, 1]),
    ],
)
def test_weights(columns, index, expected):
    columns, index = (list(labels) if isinstance(labels, str) else labels for labels in (columns, index))
    weights = pd.Series(np.arange(3 if index is None else len(index)) + 1, index)
    assert_allclose(answer(pd.DataFrame(A, columns=columns), weights=weights), answer(A, weights=expected))


@pytest.mark.parametrize(("index", "words"), [("bax", r"lacks \['c'\]"), ("cbaa", r"repeats \['a'\]")])
def test_labels_that_match_in_part_are_refused(index, words):
    with pytest.raises(ValueError, match=f"^weights is labelled by column, but {words}"):
        answer(FRAME, weights=pd.Series(1, list(index)))


def test_every_function():
    weights, plain = pd.Series({"c": 0, "b": 1, "a": 1}), [1, 1, 0]
    assert imro.lambda_max(FRAME, B, weights=weights) == pytest.approx(imro.lambda_max(A, B, weights=plain))
    for call, level in (imro.solve, 1), (imro.path, [1]), (imro.basis_pursuit, 1), (imro.constrained_lasso, 1):
        assert_allclose(call(FRAME, B, level, weights=weights).x, call(A, B, level, weights=plain).x, atol=1e-5)


def test_bounds_groups_and_start():
    bounded = answer(FRAME, bounds=(backwards(-9, -9, 0.5), backwards(1, 9, 9)))
    assert_allclose(bounded, answer(A, bounds=([-9, -9, 0.5], [1, 9, 9])))
    assert_allclose(answer(FRAME, groups=backwards(0, 0, 1)), answer(A, groups=[0, 0, 1]))
    for x0 in backwards(*X), backwards(*X).to_frame():
        assert_array_equal(imro.solve(FRAME, B, 1, x0=x0, max_iter=0).x, X)


def test_an_array_has_no_labels():
    assert_allclose(answer(A, weights=backwards(1, 2, 3)), answer(A, weights=[3, 2, 1]))


def test_other_labelled_containers():
    xarray, dd = pytest.importorskip("xarray"), pytest.importorskip("dask.dataframe")
    labelled = xarray.DataArray(A, {"feature": list("abc")}, ["sample", "feature"])
    for matrix in labelled, dd.from_pandas(FRAME, 2), FRAME.astype(pd.SparseDtype(float, 0)):
        for weights in backwards(1, 2, 3), xarray.DataArray(backwards(1, 2, 3)):
            assert_allclose(answer(matrix, weights=weights), answer(A, weights=[1, 2, 3]), atol=1e-6)


@pytest.mark.parametrize("wrap", [lambda groups: groups, pd.Series, pd.Index])
@pytest.mark.parametrize("categories", [LEVELS, ["none", *LEVELS]])
def test_categorical_groups_follow_their_categories(wrap, categories):
    groups = wrap(pd.Categorical(LEVELS, categories, ordered=True))
    for weights in [1, 2, 3], pd.Series({"high": 3, "low": 1, "mid": 2}):
        assert_allclose(answer(A, groups=groups, weights=weights), answer(A, weights=[1, 2, 3]), atol=1e-5)


def test_weights_by_group():
    ours = answer(FRAME, groups=backwards("y", "y", "x"), weights=pd.Series({"y": 1, "x": 3}))
    assert_allclose(ours, answer(A, groups=[1, 1, 0], weights=[3, 1]))


def test_a_missing_category():
    with pytest.raises(ValueError, match=r"^groups has a missing label"):
        answer(A, groups=pd.Categorical(["low", None, "mid"]))


@pytest.mark.parametrize("name", ["ElasticNet", "ElasticNetCV", "GLM", "GLMCV", "Lasso", "LassoCV"])
def test_penalty_weights(name):
    options = {"alphas": [0.1], "cv": 3} if name.endswith("CV") else {"alpha": 0.1}
    model = getattr(estimators, name)(**options, penalty_weights=backwards(np.inf, 1, 1), fit_intercept=False)
    assert model.fit(FRAME, B).coef_.nonzero()[0].tolist() == [1, 2]
