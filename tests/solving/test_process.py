"""imro as a guest in a process: threads, forks, Ctrl-C and global state."""

import os
import pickle
import signal
import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from cases import STORAGES, A, B, every_method, every_storage, regression
from optimality import Objective

import imro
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
def six_cores(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: set(range(6)), raising=False)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)


@pytest.mark.usefixtures("six_cores")
@pytest.mark.parametrize(
    ("variable", "expected"),
    [(None, 6), ("1", 1), (" 4", 4), ("3,2", 3), ("64", 6), ("0", 6), ("", 6), ("x", 6)],
)
def test_workers_follow_affinity_and_the_environment(monkeypatch, variable, expected):
    if variable is not None:
        monkeypatch.setenv("OMP_NUM_THREADS", variable)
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


@pytest.mark.skipif(not Path("/proc/self/task").is_dir(), reason="counts threads through /proc")
def test_workers_sets_the_number_of_threads_and_none_outlives_the_call(run_script):
    run_script("""
        import os, time
        import numpy as np
        import imro

        def threads():
            return len(os.listdir("/proc/self/task"))

        A, idle = np.random.default_rng(0).standard_normal((500, 2000)), threads()
        b = A[:, :20].sum(axis=1)
        for workers in (1, 2, 4):
            counts = []
            imro.solve(A, b, 20, workers=workers, callback=lambda _: counts.append(threads()))
            assert max(counts) == idle + workers - 1, (workers, idle, counts)
            while threads() > idle:
                time.sleep(0.01)
    """)
