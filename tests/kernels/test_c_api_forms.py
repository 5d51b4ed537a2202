"""CSR, complex data, groups, paths and total variation from C, against Python's answers."""

import numpy as np
import pytest
import random_images
from c_caller import Refused, c, csc, csr, dense, doubles, identity, operator
from cases import regression
from numpy.testing import assert_allclose

import imro

MATRIX, TARGET, TOP = regression(60, 40)
TURNED = MATRIX * np.exp(1j * np.random.default_rng(0).random(MATRIX.shape))
GROUPS = np.random.default_rng(0).permutation(40) % 7
STORES = {"rows": dense, "columns": lambda A: dense(np.asfortranarray(A)), "operator": operator}


def assert_same(result, expected, tol=1e-6):
    assert result.status == c.CONVERGED and result.gap <= tol * result.objective
    assert result.objective == pytest.approx(expected.objective, rel=tol)
    assert_allclose(result.x, expected.x.ravel(), atol=10 * tol**0.5 * np.abs(expected.x).max())


def assert_refused(name, function, *arguments, **options):
    with pytest.raises(Refused) as caught:
        function(*arguments, **options)
    assert caught.value.code == getattr(c, f"ERROR_{name}")


@pytest.mark.parametrize("store", [*STORES.values(), csc, csr], ids=[*STORES, "csc", "csr"])
@pytest.mark.parametrize("lower", [None, np.zeros(40)])
def test_groups_with_weights_and_signs(store, lower):
    workspace, weights = store(MATRIX), [1, 2, 0, 0.5, np.inf, 1, 1]
    assert_same(workspace.solve(TARGET, 0.1 * TOP), plain := imro.solve(MATRIX, TARGET, 0.1 * TOP))
    workspace.set_groups(GROUPS, 7)
    workspace.set_penalty(weights, lower)
    expected = imro.solve(MATRIX, TARGET, 0.1 * TOP, groups=GROUPS, weights=weights, bounds=(lower, None))
    assert_same(workspace.solve(TARGET, 0.1 * TOP), expected)
    workspace.set_groups(None, 0)
    assert_same(workspace.solve(TARGET, 0.1 * TOP), plain)


@pytest.mark.parametrize("store", STORES.values(), ids=STORES)
@pytest.mark.parametrize(("dtype", "tol"), [(np.complex128, 1e-6), (np.complex64, 1e-4)])
@pytest.mark.parametrize("groups", [None, GROUPS])
def test_complex_data(store, dtype, tol, groups):
    workspace, b = store(TURNED.astype(dtype)), TARGET * (1 - 2j)
    workspace.set_groups(groups, 7)
    result = workspace.solve(b, 0.1 * TOP, tol=tol)
    assert_same(result, imro.solve(TURNED, b, 0.1 * TOP, groups=groups), tol)
    assert_allclose(result.dual, b - TURNED @ result.x, atol=1e-2)


def test_what_has_no_meaning_is_refused():
    workspace = dense(MATRIX)
    for groups, count in ((GROUPS, 6), (GROUPS, 8), (GROUPS - 1, 7), (GROUPS, 0), (GROUPS, 2**60)):
        assert_refused("GROUPS", workspace.set_groups, groups, count)
    workspace.set_groups(GROUPS, 7)
    assert_refused("BOUNDS", workspace.set_penalty, None, np.ones(40))
    assert_refused("BOUNDS", dense(TURNED).set_penalty, None, np.zeros(40))
    assert_refused("TYPE", csr, TURNED)
    assert_refused("PENALTY", workspace.path, TARGET, [1, -1])
    assert_refused("SIZE", workspace.path, TARGET, [])


@pytest.mark.parametrize("store", [dense, csr, operator])
@pytest.mark.parametrize("shape", [(400, 30), (40, 90)])
def test_a_path(store, shape):
    matrix, b, _ = regression(*shape)
    expected, workspace = imro.path(matrix, b, n_lams=20, eps=0.01), store(matrix)
    results = workspace.path(b, expected.lams)
    assert {result.status for result in results} == {c.CONVERGED}
    assert_allclose([result.objective for result in results], expected.objective, rtol=1e-6)
    assert_allclose([result.x for result in results], expected.x.T, atol=1e-2)
    assert workspace.resume(expected.lams[-1]).n_iter == 0


@pytest.mark.parametrize("seed", range(40))
def test_total_variation(seed):
    case = random_images.draw(seed)
    dtype, options, shape = np.result_type(case.b, float), case.options, list(case.shape)
    fields = {"shape": shape, "isotropic": options["isotropic"]}
    if "channel_axis" in options:
        fields |= {"channel_axis": options["channel_axis"] % len(shape)}
        fields |= {"channels": shape.pop(options["channel_axis"])}
    if "spacing" in options:
        fields["spacing"] = options["spacing"].tolist()
    if "bounds" in options:
        limits = zip(("lower", "upper"), options["bounds"], case.limits(), strict=True)
        fields |= {name: doubles(ends) for name, given, ends in limits if given is not None}
    workspace = identity(case.b.size, dtype) if case.kind == "identity" else dense(case.A.astype(dtype))
    expected = random_images.run(case)
    for _ in range(2):
        result = workspace.total_variation(case.b, case.lam, fields, tol=1e-4)
        slack = 1e-12 * float(np.linalg.norm(case.b)) ** 2
        assert result.status == c.CONVERGED
        assert case.objective(result.x) == pytest.approx(expected.objective, rel=2e-4, abs=slack)


def test_one_workspace_serves_images_of_two_shapes_and_the_lasso():
    workspace = operator(MATRIX)
    for shape in ((5, 8), (40,), (2, 4, 5)):
        expected = imro.total_variation(MATRIX, TARGET, 0.01, shape)
        assert_same(workspace.total_variation(TARGET, 0.01, {"shape": shape}, tol=1e-4), expected, 1e-4)
        assert_refused("NO_SOLVE", workspace.resume, 0.1)
        assert_same(workspace.solve(TARGET, 0.1), imro.solve(MATRIX, TARGET, 0.1))


@pytest.mark.parametrize(
    ("name", "fields", "lam", "options"),
    [
        *[("IMAGE", fields, 1, {}) for fields in ({"shape": (5, 7)}, {"shape": (0, 8)}, {"axes": 4}, {"size": 8})],
        *[("IMAGE", fields, 1, {}) for fields in ({"channels": 2}, {"channel_axis": 3}, {"spacing": (1, 0)})],
        ("BOUNDS", {"lower": doubles(np.full(40, np.nan))}, 1, {}),
        ("PENALTY", {}, 0, {}),
        ("PENALTY", {}, 1, {"l2": 1}),
    ],
)
def test_a_bad_image_is_refused(name, fields, lam, options):
    assert_refused(name, dense(MATRIX).total_variation, TARGET, lam, {"shape": (5, 8)} | fields, **options)
