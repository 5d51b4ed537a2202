"""Dask arrays as A: the answers, the number of reads, what reaches one process, and a real cluster."""

import os
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy

import numpy as np
import pytest
import scipy.sparse

import imro

dask = pytest.importorskip("dask")
da = pytest.importorskip("dask.array")

# A'A is too large to form, and the working set fits on the client; the reverse.
WIDE, TALL = (40, 2400), (300, 24)
GRIDS = {"rows": (3, 1), "columns": (1, 5), "both": (2, 3)}
every_grid = pytest.mark.parametrize("grid", GRIDS)
every_shape = pytest.mark.parametrize("shape", [WIDE, TALL], ids=["wide", "tall"])


@pytest.fixture(autouse=True)
def one_thread():
    with dask.config.set(scheduler="synchronous"):
        yield


def problem(shape, dtype=float, complex_b=False):
    rng = np.random.default_rng(0)
    A = 3 * rng.standard_normal(shape)
    A = (A + 3j * rng.standard_normal(shape) if np.dtype(dtype).kind == "c" else A).astype(dtype)
    x = np.zeros(shape[1])
    x[rng.choice(shape[1], 10, replace=False)] = rng.choice([-1, 1], 10) * rng.uniform(1, 2, 10)
    b = A @ x + rng.standard_normal(shape[0]) * (1 + 2j if complex_b else 1)
    return A, b, 0.05 * np.abs(A.conj().T @ b).max()


def chunked(A, grid="both"):
    return da.from_array(A, [-(-size // count) for size, count in zip(A.shape, GRIDS[grid], strict=True)])


def counted(array):
    """The same array, and a list that gets the share of it that each read covers."""
    reads = []

    def read(chunk):
        reads.append(chunk.size / array.size)
        return chunk

    return array.map_blocks(read, name=f"counted-{array.name}", meta=array._meta), reads


def relative_gap(A, b, lam, x):
    r = b - A @ x.astype(np.promote_types(x.dtype, float))
    primal = 0.5 * np.vdot(r, r).real + lam * np.abs(x.astype(complex)).sum()
    dual = r * min(1, lam / np.abs(A.conj().T @ r).max())
    return 1 - (np.vdot(dual, b).real - 0.5 * np.vdot(dual, dual).real) / primal


def assert_solved(A, b, lam, result, tol=1e-6):
    assert result.converged
    gap = relative_gap(A, b, lam, result.x)
    assert gap <= tol
    assert result.gap / result.objective == pytest.approx(gap, abs=1e-11)


@every_grid
@every_shape
@pytest.mark.parametrize(
    ("dtype", "complex_b", "answer"),
    [
        ("f8", False, "f8"),
        ("f4", False, "f4"),
        ("c16", False, "c16"),
        ("c8", False, "c8"),
        ("f8", True, "c16"),
        ("i1", False, "f8"),
    ],
)
def test_answers_are_optimal(shape, grid, dtype, complex_b, answer):
    A, b, lam = problem(shape, dtype, complex_b)
    result = imro.solve(chunked(A, grid), b, lam)
    assert result.x.dtype == answer
    assert_solved(A, b, lam, result, 1e-4 if answer in ("f4", "c8") else 1e-6)


@pytest.mark.parametrize("dtype", ["?", "u1", "f2", ">f8", object])
def test_small_types_do_not_overflow(dtype):
    A = np.tile([[1, 1, 0], [0, 1, 1], [1, 0, 1]], (300, 1)).astype(dtype)
    result = imro.solve(chunked(A), np.tile([1, -2, 3], 300), 300, tol=1e-12)
    np.testing.assert_allclose(result.x, [2, -1, 0], atol=1e-5)


@every_shape
@pytest.mark.parametrize("dtype", ["f4", "c16"])
def test_work_in_slabs(shape, dtype, monkeypatch):
    monkeypatch.setattr("imro._problem.matrices.base._SLAB_ENTRIES", 100)
    A, b, lam = problem(shape, dtype)
    assert_solved(A, b, lam, imro.solve(chunked(A, "rows"), b, lam), 1e-4)


@every_shape
@pytest.mark.parametrize("dtype", ["f4", "c16"])
def test_sparse_chunks(shape, dtype):
    A, b, lam = problem(shape, dtype)
    A[np.abs(A) < 2] = 0
    assert_solved(A, b, lam, imro.solve(chunked(A).map_blocks(scipy.sparse.csr_matrix), b, lam), 1e-4)


@every_shape
@pytest.mark.parametrize("name", ["weights", "l2", "bounds", "groups", "x0"])
def test_options_agree_with_numpy(shape, name):
    A, b, lam = problem(shape)
    n = shape[1]
    values = {
        "weights": np.r_[0, 0, np.inf, np.linspace(0.5, 2, n - 3)],
        "l2": 30.0,
        "bounds": (-0.5, 1),
        "groups": np.arange(n) % (n // 3),
        "x0": np.ones(n),
    }
    option, array = {name: values[name]}, chunked(A, "rows")
    expected = imro.solve(A, b, lam, tol=1e-12, **option)
    np.testing.assert_allclose(imro.solve(array, b, lam, tol=1e-12, **option).x, expected.x, atol=1e-5)
    if name != "x0":
        assert imro.lambda_max(array, b, **option) == pytest.approx(imro.lambda_max(A, b, **option))


@pytest.mark.parametrize("method", ["imro1d", "imro2d", "fimro"])
def test_the_papers_methods(method):
    A, b, lam = problem(TALL)
    assert_solved(A, b, lam, imro.solve(chunked(A, "rows"), b, lam, method=method, tol=1e-4), 1e-4)


@every_shape
def test_many_right_hand_sides(shape):
    A, b, lam = problem(shape)
    B = np.column_stack([b, 0 * b, -2 * b[::-1]])
    result = imro.solve(chunked(A, "rows"), da.from_array(B, 20), lam)
    assert not result.x[:, 1].any()
    assert max(relative_gap(A, B[:, k], lam, result.x[:, k]) for k in (0, 2)) <= 1e-6


@every_grid
@every_shape
def test_path(shape, grid):
    A, b, _ = problem(shape)
    result = imro.path(chunked(A, grid), b, n_lams=5, eps=0.05)
    assert result.lams[0] == pytest.approx(np.abs(A.T @ b).max())
    assert max(relative_gap(A, b, lam, x) for lam, x in zip(result.lams, result.x.T, strict=True)) <= 1e-6


def test_limits_and_callback():
    A, b, lam = problem(WIDE)
    for limit, status in ({"max_iter": 1}, imro.Status.MAX_ITER), ({"max_time": 0}, imro.Status.MAX_TIME):
        with pytest.warns(imro.ConvergenceWarning):
            result = imro.solve(chunked(A), b, lam, **limit)
        assert result.status is status
        assert result.gap / result.objective == pytest.approx(relative_gap(A, b, lam, result.x))
    result = imro.solve(chunked(A), b, lam, callback=lambda progress: progress.n_iter > 0, history=True)
    assert result.status is imro.Status.STOPPED
    assert result.history.objective[0] == pytest.approx(0.5 * b @ b)


def test_unknown_and_empty_chunks():
    A, b, lam = problem(TALL)
    kept = np.arange(len(A)) >= 130  # nothing of the first chunk
    array = chunked(A, "rows")[da.from_array(kept, 100)]
    assert_solved(A[kept], b[kept], lam, imro.solve(array, b[kept], lam))
    assert np.isnan(array.shape[0]), "the caller's array was changed"


@pytest.mark.parametrize("shape", [(0, 3), (3, 0)])
def test_no_rows_or_no_columns(shape):
    result = imro.solve(da.zeros(shape), np.ones(shape[0]), 1.0)
    assert result.converged
    assert result.x.tolist() == [0] * shape[1]


@pytest.mark.parametrize(
    ("value", "message"),
    [(np.nan, "NaN at index 31, 350"), (np.inf, "infinity at index 31, 350"), (1e200, "overflow")],
)
def test_bad_values_are_named(value, message):
    A, b, lam = problem(WIDE)
    A[31, 350] = A[35, 2] = value
    with warnings.catch_warnings(action="error"), pytest.raises(ValueError, match=message):
        imro.solve(chunked(A), b, lam)


def test_bad_arrays_are_refused():
    ones, b = da.ones((4, 4), chunks=2), np.ones(4)
    with pytest.raises(ValueError, match=r"shape \(4,\)"):
        imro.solve(ones[0], b, 1.0)
    with pytest.raises(TypeError, match="text"):
        imro.solve(ones.astype("U3"), b, 1.0)
    with pytest.raises(ValueError, match="masked"):
        imro.solve(da.ma.masked_equal(ones, 1), b, 1.0)
    with pytest.raises(ValueError, match=r"turned out to have shape \(1, 2\)"):
        imro.solve(ones.map_blocks(lambda chunk: chunk[:1], dtype=float), b, 1.0)
    with pytest.raises(ValueError, match="complex128"):
        imro.solve(ones.map_blocks(lambda chunk: 1j * chunk, meta=np.empty((0, 0))), b, 1.0)
    with pytest.raises(ZeroDivisionError):
        imro.solve(ones.map_blocks(lambda chunk: 1 // 0, meta=np.empty((0, 0))), b, 1.0)


@pytest.mark.parametrize(
    ("shape", "grid", "passes_a_round"),
    [(WIDE, "rows", 2), (WIDE, "columns", 2), (WIDE, "both", 2), (TALL, "rows", 2), (TALL, "both", 3)],
)
def test_passes_over_the_chunks(shape, grid, passes_a_round):
    A, b, lam = problem(shape)
    array, reads = counted(chunked(A, grid))
    rounds = len(imro.solve(array, b, lam, history=True).history.gap) - 1
    assert 1 + rounds <= round(sum(reads), 6) <= min(25, 1 + passes_a_round * rounds)


def test_chunks_without_a_needed_column_are_skipped():
    A, _, _ = problem((200, 2400))
    b = 10 * A[:, 0]
    array, reads = counted(chunked(A, "columns"))
    assert imro.solve(array, b, 0.9 * b @ A[:, 0]).x.nonzero()[0].tolist() == [0]
    assert sum(reads) == pytest.approx(2 + 1 / 5)  # two gradients, and the chunk of column 0


def test_a_path_on_few_columns_reads_them_twice():
    A, b, _ = problem(TALL)
    array, reads = counted(chunked(A, "rows"))
    assert imro.path(array, b).converged
    assert sum(reads) == pytest.approx(2)


@every_shape
@pytest.mark.parametrize("chunks", [(5, -1), (-1, 2)], ids=["rows", "columns"])
def test_no_task_and_no_client_gets_all_of_a(shape, chunks, monkeypatch):
    from imro._problem.matrices.dask import chunks as dask_chunks

    sizes, inner_products = [], dask_chunks.inner_products

    def measured(lines, first):
        sizes.append(sum(line.size for line in lines))
        return inner_products(lines, first)

    monkeypatch.setattr(dask_chunks, "inner_products", measured)
    A, b, lam = problem(shape)
    A, b = A[:40, :40], b[:40]
    result = imro.solve(da.from_array(A, chunks), b, lam / 100, l2=100.0)
    assert np.count_nonzero(result.x) > 0.75 * A.shape[1]
    assert max(sizes) <= A.size / 2


def test_columns_make_way_for_others():
    from imro._problem.matrices import as_matrix

    A, _, _ = problem(WIDE)
    matrix, rng = as_matrix(chunked(A), False), np.random.default_rng(0)
    for count in (30, 90, 100, 5, 101, 60):
        columns = rng.choice(A.shape[1], count, replace=False)
        expected = A[:, columns[2:]].T @ A[:, columns]
        np.testing.assert_allclose(matrix.column_products(columns, 2), expected, atol=1e-10)
        assert len(matrix._held) <= A.shape[1] / 4


@every_shape
def test_the_same_bits_on_threads(shape):
    A, b, lam = problem(shape)
    array = da.from_array(A, (shape[0] // 10, shape[1] // 2))
    expected = imro.solve(array, b, lam)
    with dask.config.set(scheduler="threads", num_workers=4):
        assert imro.solve(array, b, lam).x.tobytes() == expected.x.tobytes()


def test_a_frame_and_a_series():
    pd, dd = pytest.importorskip("pandas"), pytest.importorskip("dask.dataframe")
    A, b, lam = problem(TALL)
    A[:, 0] = A[:, 0] > 0
    table = dd.from_pandas(pd.DataFrame(A).astype({0: bool, 1: "Float64"}).assign(b=b), 3)
    table, kept = table[table["b"] > -20], b > -20
    assert_solved(A[kept], b[kept], lam, imro.solve(table.drop(columns="b"), table["b"], lam))
    with pytest.raises(TypeError, match=r"columns \['b'\] hold text"):
        imro.solve(table.assign(b="word"), b[kept], lam)
    with pytest.raises(ValueError, match=r"^A must be a matrix"):
        imro.solve(table["b"], b[kept], lam)


def test_xarray_and_pydata_chunks():
    xarray, sparse = pytest.importorskip("xarray"), pytest.importorskip("sparse")
    A, b, lam = problem(TALL)
    array, reads = counted(chunked(A).map_blocks(sparse.COO.from_numpy))
    assert_solved(A, b, lam, imro.solve(xarray.DataArray(array), da.from_array(sparse.COO.from_numpy(b)), lam))
    assert sum(reads) > 1.5, "one read is a gathering"


def nudged(chunk):
    chunk[-1, -1] *= 1.001
    return chunk


@pytest.mark.parametrize("dtype", ["f8", "c16"])
@pytest.mark.parametrize(
    ("change", "is_noticed"),
    [
        (nudged, True),
        (np.flipud, True),
        (lambda chunk: 2 * chunk, True),
        (lambda chunk: chunk * np.nan, True),
        (lambda chunk: chunk[1:], True),
        (lambda chunk: chunk * (1 + 1e-15), False),
        (np.asfortranarray, False),
    ],
)
def test_chunks_that_differ_between_passes(change, is_noticed, dtype):
    A, b, _ = problem(TALL, dtype)
    A, seen = A * np.logspace(6, -6, A.shape[1]), set()

    def read(chunk, block_id):
        chunk = change(chunk.copy()) if block_id in seen else chunk
        seen.add(block_id)
        return chunk

    array, lam = chunked(A, "rows").map_blocks(read, meta=A[:0, :0]), 0.1 * imro.lambda_max(A, b)
    if is_noticed:
        with pytest.raises(ValueError, match=r"^A's chunk \(\d, 0\) differs from one pass to the next"):
            imro.solve(array, b, lam)
    else:
        assert_solved(A, b, lam, imro.solve(array, b, lam))


def test_solves_in_threads_never_change_the_configuration():
    m, before = 300_000, deepcopy(dask.config.config)

    def read(chunk):
        assert dask.config.config == before
        return chunk

    array = da.ones((m, 2), chunks=(m // 2, 2)).map_blocks(read, meta=np.empty((0, 0)))
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(imro.lambda_max, [array] * 2, [np.ones(m)] * 2)) == [m, m]
    assert dask.config.config == before


def test_with_query_planning():
    code = """
import dask.array as da, numpy as np, imro
from imro.estimators import Lasso
A = (da.from_array(np.array([[2.0, 2, 0], [0, 2, 2], [2, 0, 2]]), chunks=2) / 2).rechunk((1, 2))
b = da.from_array(np.array([1.0, -2, 3]), chunks=2)
assert np.allclose(imro.solve(A, b, 1, tol=1e-12).x, [2, -1, 0], atol=1e-5)
assert Lasso(1e-6).fit(A, b).score(A, b) > 0.999
"""
    subprocess.run(
        [sys.executable, "-P", "-c", code], check=True, env=os.environ | {"DASK_ARRAY__QUERY_PLANNING": "True"}
    )


def test_dask_is_not_imported_for_other_matrices():
    code = "import sys, imro; imro.solve([[1]], [2], 1); sys.exit('dask' in sys.modules)"
    subprocess.run([sys.executable, "-P", "-c", code], check=True)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # its status pages take any free port
            local_directory=tmp_path_factory.mktemp("workers"),
        ) as workers,
        distributed.Client(workers, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def client(cluster, one_thread):
    # By name: a restarted worker receives the configuration, which must pickle.
    with cluster.as_current(), dask.config.set(scheduler="distributed"):
        yield cluster


@pytest.mark.parametrize(("shape", "grid"), [(WIDE, "columns"), (TALL, "rows"), (TALL, "both")])
def test_on_a_cluster(client, shape, grid):
    A, b, lam = problem(shape)
    array = client.persist(chunked(A, grid))
    assert_solved(A, b, lam, imro.solve(array, b, lam))
    assert relative_gap(A, b, lam, imro.path(array, b, [2 * lam, lam]).x[:, 1]) <= 1e-6


def test_data_inside_the_graph_is_sent_once(client, monkeypatch):
    sizes, send = [], client._send_to_scheduler

    def measured(message):
        sizes.extend(memoryview(frame).nbytes for frame in getattr(message.get("expr_ser"), "frames", ()))
        send(message)

    monkeypatch.setattr(client, "_send_to_scheduler", measured)
    A, b, lam = problem(WIDE)
    assert_solved(-A, b, lam, imro.solve(-chunked(A), b, lam))
    assert A.nbytes < sum(sizes) < 1.5 * A.nbytes


def test_long_vectors_draw_no_warning(client):
    m = 3_000_000
    with warnings.catch_warnings(action="error", category=UserWarning):
        assert imro.lambda_max(da.ones((m, 2), chunks=(m // 2, 2)), np.ones(m)) == m


def test_a_worker_killed_in_the_middle_of_a_pass(client, tmp_path):
    armed, fired, own_process = tmp_path / "armed", tmp_path / "fired", os.getpid()

    def read_or_die(chunk):
        assert os.getpid() != own_process, "the client read a chunk"
        try:
            armed.rename(fired)
        except OSError:
            return chunk
        os._exit(1)

    def arm(progress):
        if progress.n_iter > 0 and not fired.exists():
            armed.touch()

    A, b, lam = problem(WIDE)
    array = client.persist(chunked(A)).map_blocks(read_or_die, meta=np.empty((0, 0)))
    undisturbed = imro.solve(array, b, lam)
    result = imro.solve(array, b, lam, callback=arm)
    assert fired.exists()
    assert_solved(A, b, lam, result)
    np.testing.assert_allclose(result.x, undisturbed.x, rtol=1e-9)
