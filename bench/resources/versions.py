"""This build of imro against another, on the problems of the race, in one run.

pip wheel --no-deps --wheel-dir old OTHER_CHECKOUT && pip install --no-deps --target old old/*.whl
python -m bench.resources.versions old
"""

import argparse
import fnmatch
import multiprocessing
import statistics
import sys
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path

from bench.harness import report
from bench.harness.timing import TURN_SECONDS, Timed, alternate, take_turn

ROUNDS = 7


def use_build(folder: Path | None) -> None:
    if folder is not None:
        # An editable install answers before sys.path does.
        sys.meta_path[:] = [finder for finder in sys.meta_path if "imro" not in type(finder).__module__]
        sys.path.insert(0, str(folder))
    warnings.simplefilter("ignore")


def names(data: Path | None) -> list[str]:
    from bench.harness import suite

    return suite.names(data)


@cache
def prepared(name: str, data: Path | None) -> Callable[[], float]:
    import imro
    from bench.harness import suite

    prepared.cache_clear()
    problem = suite.load(name, data)
    return lambda: imro.solve(problem.A, problem.b, problem.lam).objective


def turn(name: str, data: Path | None) -> Timed:
    return take_turn(prepared(name, data), TURN_SECONDS)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path, help="where the other build is installed")
    parser.add_argument("--data", type=Path, metavar="FOLDER", help="the real data sets, else left out")
    parser.add_argument("--only", default="*", metavar="PATTERN", help="of the problems' names")
    options = parser.parse_args()
    pool = partial(ProcessPoolExecutor, 1, multiprocessing.get_context("spawn"), use_build)
    with pool((None,)) as this, pool((options.folder,)) as other:
        print(report.table(["Problem", "This build", "The other", "Time against the other"]))
        ratios = []
        for name in fnmatch.filter(this.submit(names, options.data).result(), options.only):
            calls = {
                side: lambda side=side, name=name: side.submit(turn, name, options.data).result()
                for side in (this, other)
            }
            ours, theirs = (min(timing.samples) for timing in alternate(calls, rounds=ROUNDS, turn=0).values())
            ratios.append(ours / theirs)
            print(report.table_row([name, report.duration(ours), report.duration(theirs), f"{ratios[-1]:.2f}"]))
    print(f"\nGeometric mean: {statistics.geometric_mean(ratios):.3f}")


if __name__ == "__main__":
    main()
