import numpy as np
import pylops
import pytest
from scipy.sparse.linalg import LinearOperator

import imro

RNG = np.random.default_rng(0)
LEFT, B = RNG.standard_normal((7, 5)), RNG.standard_normal((7, 3))
DENSE = np.kron(LEFT, np.eye(3))


def in_pylops():
    return pylops.MatrixMult(LEFT, otherdims=(3,))


def in_sigpy():
    return pytest.importorskip("sigpy").linop.MatMul((5, 3), LEFT)


every_library = pytest.mark.parametrize("build", [in_pylops, in_sigpy])


@every_library
@pytest.mark.parametrize(
    ("function", "level"),
    [(imro.solve, 0.5), (imro.basis_pursuit, 0.9 * np.linalg.norm(B)), (imro.constrained_lasso, 1.0)],
)
def test_b_in_the_operators_shape_gives_x_in_its_shape(build, function, level):
    weights = np.linspace(1, 2, 15)
    result = function(build(), B, level, weights=weights.reshape(5, 3), bounds=(np.full((5, 3), -0.1), None))
    expected = function(DENSE, B.ravel(), level, weights=weights, bounds=(-0.1, None))
    assert result.dual.shape == B.shape and np.allclose(result.x, expected.x.reshape(5, 3), atol=5e-3)


@every_library
def test_the_other_entry_points(build):
    assert imro.lambda_max(build(), B) == pytest.approx(np.abs(LEFT.T @ B).max())
    assert imro.path(build(), B, n_lams=4).x.shape == (5, 3, 4)
    expected = imro.total_variation(DENSE, B, 0.2, (5, 3))
    assert np.allclose(imro.total_variation(build(), B, 0.2).x, expected.x, atol=0.02)


@every_library
def test_vectors_and_columns_keep_their_meaning(build):
    assert imro.solve(build(), B.ravel(), 0.5).x.shape == (15,)
    assert imro.solve(build(), np.ones((21, 2)), 0.5).x.shape == (15, 2)
    with pytest.raises(ValueError, match=r"A needs \(7, 3\)"):
        imro.solve(build(), B.T, 0.5)


def with_adjoint(matrix):
    return LinearOperator(DENSE.shape, DENSE.__matmul__, matrix.T.__matmul__, dtype=float)


def test_the_factor_of_a_scaled_adjoint_is_named():
    with pytest.raises(ValueError, match=r"only scaled: multiply its result by 0\.25"):
        imro.solve(with_adjoint(4 * DENSE), B.ravel(), 0.5)


@pytest.mark.parametrize(
    "call",
    [
        lambda A: imro.solve(A, B.ravel(), 0.5),
        lambda A: imro.solve(A, B.ravel(), 0.5, method="fimro"),
        lambda A: imro.solve(A, B.ravel(), 0.5, intercept=True, sample_weight=np.arange(1, 22) / 10),
        lambda A: imro.solve(A, np.column_stack([B.ravel()] * 2), 0.5, joint=True),
        lambda A: imro.path(A, B.ravel(), [2, 0.5]),
        lambda A: imro.basis_pursuit(A, B.ravel(), 0.9 * np.linalg.norm(B)),
        lambda A: imro.total_variation(A, B, 0.2, (5, 3)),
    ],
)
def test_an_approximate_adjoint_gives_a_near_answer_and_no_proof(call):
    rough = with_adjoint(3 * DENSE * (1 + 0.01 * np.random.default_rng(1).standard_normal(DENSE.shape)))
    with pytest.raises(ValueError, match=r"differ by .* imro\.approximate_adjoint"):
        call(rough)
    result = call(imro.approximate_adjoint(rough))
    assert not result.converged and np.isnan(result.gap).all()
    assert set(np.ravel(result.status)) == {imro.Status.UNPROVEN}
    assert np.allclose(result.x, call(DENSE).x, atol=0.1)


def test_what_is_near_to_no_adjoint_is_refused():
    with pytest.raises(ValueError, match="not near"):
        imro.approximate_adjoint(with_adjoint(-DENSE))
    with pytest.raises(TypeError, match="operator"):
        imro.approximate_adjoint(DENSE)
