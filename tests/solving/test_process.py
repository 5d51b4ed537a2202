"""imro as a guest in a process: threads, forks, Ctrl-C and global state."""

import os
import pickle
import platform
import signal
import subprocess
import sys
import textwrap
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from cases import STORAGES, A, B, every_method, every_storage, regression
from optimality import Objective
from scipy import sparse

import imro
from imro._problem import workers
from imro._problem.matrices import as_matrix
from imro._problem.workers import default_workers

MATRIX, TARGET, TOP = regression(300, 1500, correlation=0.05)  # large enough for threads to start
HANG_SECONDS = 120
on_posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and interval timers")


@pytest.fixture
def run_script(tmp_path):
    """Runs code in a new interpreter, which must succeed and print nothing."""

    def run(code):
        support = Path(__file__).parents[1] / "support"
        path = os.pathsep.join(filter(None, [str(support), os.environ.get("PYTHONPATH")]))
        done = subprocess.run(
            [sys.executable, "-c", textwrap.dedent(code)],
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": path},
            capture_output=True,
            text=True,
            timeout=HANG_SECONDS,
        )
        assert (done.returncode, done.stdout, done.stderr) == (0, "", ""), done.stderr

    return run


def bits(result):
    return result.x.tobytes(), result.dual.tobytes(), result.gap, result.n_iter, result.n_products


@every_storage
@pytest.mark.parametrize("workers", [1, 2, 5])
def test_any_number_of_workers_gives_the_answer_and_the_same_bits(store, workers):
    matrix, lam = store(MATRIX), 0.05 * TOP
    first, *others = (imro.solve(matrix, TARGET, lam, workers=workers) for _ in range(3))
    assert Objective(MATRIX, TARGET, lam).gap_from_x(first.x) <= 1.01e-6 * first.objective
    assert all(bits(other) == bits(first) for other in others)


@pytest.mark.parametrize("workers", [1, 2, 5])
@pytest.mark.parametrize("intercept", [False, True])
def test_threads_share_the_arithmetic_on_long_vectors(intercept, workers):
    m, n = 100_003, 3000
    random = np.random.default_rng(0)
    matrix = sparse.csc_array((random.random(3 * m), (np.arange(3 * m) // 3, random.integers(n, size=3 * m))))
    b = matrix @ random.standard_normal(n) + random.standard_normal(m)
    first, second = (imro.solve(matrix, b, 10, intercept=intercept, workers=workers) for _ in range(2))
    residual = b - matrix @ first.x - first.intercept
    pull, used = matrix.T @ residual / 10, first.x != 0
    assert first.objective == pytest.approx(residual @ residual / 2 + 10 * np.abs(first.x).sum(), rel=1e-12)
    assert np.abs(pull).max() < 1 + 1e-4 and np.allclose(pull[used], np.sign(first.x[used]), atol=1e-3)
    assert first.converged and bits(first) == bits(second)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("shape", [(150_001, 40), (30_001, 130)])
def test_slabs_of_a_tall_table_give_the_same_bits_whichever_thread_takes_them(shape, order):
    random = np.random.default_rng(0)
    matrix = np.asarray(3 + random.standard_normal(shape) + random.standard_normal((shape[0], 1)), order=order)
    b = matrix @ random.standard_normal(shape[1]) + random.standard_normal(shape[0])
    results = []
    for _ in range(3):
        results.append(imro.solve(matrix, b, 100, intercept=True, workers=2))
        matrix.T @ b  # whose idle threads then hold up imro's
    truth = Objective(matrix - matrix.mean(axis=0), b - b.mean(), 100)
    assert truth.gap_from_x(results[0].x) <= 1.01e-6 * results[0].objective
    assert all(bits(result) == bits(results[0]) for result in results)


@pytest.mark.skipif(sys.platform != "linux" or workers.usable_cores() < 2, reason="lists two threads in /proc")
def test_helpers_still_start_after_many_solves_beside_blas():
    for _ in range(60):
        MATRIX @ MATRIX.T
        imro.solve(MATRIX, TARGET, 0.05 * TOP, workers=2)
    time.sleep(0.3)  # for the last helpers to leave
    before, seen = set(os.listdir("/proc/self/task")), set()
    imro.solve(
        MATRIX, TARGET, 0.05 * TOP, workers=2, callback=lambda _: seen.update(os.listdir("/proc/self/task"))
    )
    assert seen - before


@every_method
def test_solves_side_by_side(method):
    matrices = [store(MATRIX if method == "auto" else MATRIX[:, :40]) for store in STORAGES.values()]

    def solve(number):
        lam = TOP / (2 + number)
        return bits(imro.solve(matrices[number % len(matrices)], TARGET, lam, method=method, workers=2))

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(solve, range(10))) == list(map(solve, range(10)))


@on_posix
def test_a_forked_child_solves_after_its_parent_used_threads(run_script):
    run_script("""
        import os, signal, warnings
        import numpy as np
        import imro

        warnings.simplefilter("ignore", DeprecationWarning)  # of any fork, in a process with threads
        A, b = np.split(np.random.default_rng(0).standard_normal((300, 1512)), [1500], axis=1)

        def answers():
            return [imro.solve(A, target, 30, workers=2).x.tobytes() for target in (b[:, 0], b)]

        expected = answers()
        if os.fork() == 0:
            signal.alarm(60)
            os._exit(answers() != expected)
        assert os.wait()[1] == 0 and answers() == expected
    """)


@on_posix
def test_ctrl_c_ends_a_solve_and_the_next_one_works(run_script):
    # Left alone, each call runs far longer than the script may. The timer raises what SIGINT would.
    run_script("""
        import signal
        import numpy as np
        import pytest
        from cases import METHODS, STORAGES, A, B, X, assert_solved
        import imro

        random = np.random.default_rng(0)
        wide, b = random.standard_normal((700, 1500)).cumsum(axis=1), random.standard_normal((700, 1000))
        signal.signal(signal.SIGALRM, signal.default_int_handler)

        def interrupt(call, matrix, *data, **options):
            with pytest.raises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_REAL, 0.1)
                call(matrix, *data, tol=0, max_iter=10**12, **options)
            assert_solved(imro.solve(A, B, 1), X)

        for name in ("rows", "csc", "operator"):
            for workers in (1, 2):
                interrupt(imro.solve, STORAGES[name](wide), b, 1e-3, workers=workers)
        groups = np.arange(1500) // 3
        for method in METHODS:
            interrupt(imro.path, wide, b[:, 0], n_lams=5000, eps=1e-9, groups=groups, method=method)
    """)


@pytest.mark.skipif(workers.usable_cores() < 2, reason="needs two threads")
@pytest.mark.parametrize(
    "call",
    [
        "imro.solve(wide, b, 1e-3, workers=2, **endless)",
        "LassoCV(alphas=10**6, eps=1e-9, n_jobs=2, **endless).fit(wide, b[:, 0])",
    ],
    ids=["targets", "folds"],
)
def test_ctrl_c_is_seen_by_a_caller_that_only_waits_for_threads(run_script, call):
    # Like a signal that another thread receives, interrupt_main does not wake the caller.
    run_script(f"""
        from _thread import interrupt_main
        import signal, threading, time
        import numpy as np
        import pytest
        import imro
        from imro.estimators import LassoCV

        random = np.random.default_rng(0)
        wide, b = random.standard_normal((700, 1500)).cumsum(axis=1), random.standard_normal((700, 1000))
        endless = dict(tol=0, max_iter=10**12)
        signal.signal(signal.SIGINT, signal.default_int_handler)

        def interrupt_the_wait():
            while threading.active_count() < 4:
                time.sleep(0.01)
            time.sleep(0.2)
            interrupt_main()

        threading.Thread(target=interrupt_the_wait, daemon=True).start()
        with pytest.raises(KeyboardInterrupt):
            {call}
    """)


def subnormals_and_rounding():
    tiny, third = np.array([5e-324, 1e-310]), np.array([1.0, -1.0, 5.0]) / 3
    return (tiny * 2).tobytes(), third.tobytes(), (third / 10).tobytes()


@every_method
@every_storage
def test_no_global_state_changes_and_nothing_is_printed(store, method, capfd):
    def state():
        handlers = [signal.getsignal(number) for number in signal.valid_signals()]
        random = pickle.dumps(np.random.get_state())
        return random, handlers, np.geterr(), subnormals_and_rounding(), dict(os.environ)

    before = state()
    imro.solve(store(MATRIX), TARGET, 0.5 * TOP, method=method, workers=2, tol=1e-2)
    imro.path(store(A), B, n_lams=3, weights=[0, 1, 1], method=method)
    assert state() == before
    assert capfd.readouterr() == ("", "")


@every_method
@every_storage
def test_numpy_may_raise_on_floating_point_errors(store, method):
    with np.errstate(all="raise"):
        assert imro.solve(store(A), B, 1, weights=[0, np.inf, 1], method=method).converged


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc" or "LD_PRELOAD" in os.environ, reason="needs glibc's malloc")
def test_later_solves_use_the_pages_of_earlier_ones(run_script, monkeypatch):
    monkeypatch.delenv("MALLOC_TRIM_THRESHOLD_", raising=False)  # which a Dask cluster leaves set
    run_script("""
        from resource import RUSAGE_SELF, getrusage
        import numpy as np
        import imro

        def page_faults():
            before = getrusage(RUSAGE_SELF).ru_minflt
            imro.solve(A, b, 1.0, workers=1)
            return getrusage(RUSAGE_SELF).ru_minflt - before

        random = np.random.default_rng(0)
        A, b = random.standard_normal((400, 3000)).T, random.standard_normal(3000)
        faults = [page_faults() for _ in range(6)]
        assert faults[-1] <= faults[0] / 10, faults
    """)


def test_import_is_light_and_leaves_the_process_alone(run_script):
    run_script("""
        import signal, sys, threading, warnings
        import numpy as np

        def state():
            subnormal = (np.array([5e-324]) * 2).tobytes()
            return subnormal, signal.getsignal(signal.SIGINT), threading.active_count(), warnings.filters[:]

        before = state()
        import imro

        assert imro.solve([[1, 2], [3, 4]], [1, 2], 0.1).converged and state() == before
        optional = {"dask", "matplotlib", "pandas", "pylops", "sklearn", "threadpoolctl", "tqdm"}
        assert not optional & sys.modules.keys(), optional & sys.modules.keys()
    """)


@pytest.fixture
def six_cores(monkeypatch, tmp_path):
    monkeypatch.setattr("imro._kernels.runtime.cores", lambda: 6)
    monkeypatch.setattr(workers, "_ROOT", tmp_path)
    monkeypatch.setattr(workers, "_cpu_quota", workers._cpu_quota.__wrapped__)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)


@pytest.mark.usefixtures("six_cores")
@pytest.mark.parametrize(
    ("variable", "expected"),
    [(None, 6), ("1", 1), (" 4", 4), ("3,2", 3), ("64", 6), ("0", 6), ("", 6), ("x", 6)],
)
@pytest.mark.parametrize("name", ["OMP_NUM_THREADS", "PYTHON_CPU_COUNT"])
def test_workers_follow_affinity_and_the_environment(monkeypatch, name, variable, expected):
    if variable is not None:
        monkeypatch.setenv(name, variable)
    assert default_workers(as_matrix(STORAGES["csc"](MATRIX[:50]), False)) == expected


@pytest.mark.usefixtures("six_cores")
def test_dense_workers_follow_threadpoolctl():
    threadpoolctl = pytest.importorskip("threadpoolctl")
    if not any(pool["user_api"] == "blas" for pool in threadpoolctl.threadpool_info()):
        pytest.skip("threadpoolctl does not know this BLAS")
    for limit in (1, 2):
        with threadpoolctl.threadpool_limits(limit):
            assert default_workers(as_matrix(MATRIX, False)) == limit


@pytest.mark.usefixtures("six_cores")
def test_small_problems_use_one_thread():
    assert default_workers(as_matrix(STORAGES["csc"](MATRIX[:20, :50]), False)) == 1


@pytest.mark.usefixtures("six_cores")
@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        ("0::/", {"cpu.max": "150000 100000"}, 2),
        ("0::/", {"cpu.max": "max 100000"}, 6),
        ("0::/a/b", {"a/cpu.max": "300000 100000", "a/b/cpu.max": "max 100000"}, 3),
        ("4:cpu,cpuacct:/a", {"cpu,cpuacct/cpu.cfs_quota_us": "500", "cpu,cpuacct/cpu.cfs_period_us": "1000"}, 1),
        ("4:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "1000"}, 6),
    ],
)
def test_workers_follow_a_containers_quota(tmp_path, membership, files, expected):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()} | {"proc/self/cgroup": membership}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert workers.usable_cores() == workers.within_cores(64) == expected


@pytest.mark.usefixtures("six_cores")
def test_a_serial_blas_beside_another_sets_no_limit(monkeypatch):
    pytest.importorskip("threadpoolctl")
    monkeypatch.setattr(workers, "_blas_libraries", lambda: [SimpleNamespace(num_threads=n) for n in (1, 4)])
    assert default_workers(as_matrix(MATRIX, False)) == 4


counts_threads = pytest.mark.skipif(not Path("/proc/self/task").is_dir(), reason="counts threads through /proc")
COUNTING = """
        import os, threading, time
        import numpy as np
        import imro
        from imro._problem.workers import within_cores

        def threads():
            return len(os.listdir("/proc/self/task"))

        def wait_for_helpers_to_end(idle):
            deadline = time.monotonic() + 20
            while threads() > idle and time.monotonic() < deadline:
                time.sleep(0.01)
            assert threads() == idle

        def helpers(workers):
            counts, idle = [], threads()
            watch = lambda now: counts.append(threads())
            imro.solve(A, A[:, :20].sum(axis=1), 1.0, workers=workers, callback=watch)
            wait_for_helpers_to_end(idle)
            return max(counts) - idle

        A = np.random.default_rng(0).standard_normal((500, 2000))
        # The thread sanitizer starts a thread of its own along with the first.
        threading.Thread(target=threading.Event().wait, daemon=True).start()
"""


@counts_threads
def test_a_team_is_no_larger_than_workers_or_the_cores_and_ends_with_the_call(run_script):
    run_script(f"""{COUNTING}
        assert helpers(1) == 0 and helpers(2) == within_cores(2) - 1 <= helpers(64) < within_cores(64)
    """)


@counts_threads
def test_scoring_a_long_table_leaves_room_for_later_teams(run_script):
    pytest.importorskip("sklearn")
    run_script(f"""{COUNTING}
        from imro.estimators import GLM

        X, counts = np.resize(A, (50_000, 2)), np.arange(50_000) % 3
        model = GLM(family="poisson").fit(X[:50], counts[:50])  # too few rows to leave a helper on its way out
        idle = threads()
        for _ in range(os.cpu_count()):
            model.score(X, counts)
        wait_for_helpers_to_end(idle)
        assert helpers(2) == within_cores(2) - 1
    """)


@counts_threads
def test_openmp_binding_leaves_the_other_cores_to_imro(run_script):
    pytest.importorskip("sklearn")
    run_script(f"""{COUNTING}
        before = within_cores(64)
        os.environ["OMP_PROC_BIND"] = "true"
        import sklearn.linear_model

        assert within_cores(64) == before and helpers(2) == min(before, 2) - 1
    """)
