"""What each part of the default method contributes: the time without it, over the time with everything.

A run that ends at the time cap, or short of the gap, gives a lower bound, marked with >.
"""

import argparse
import contextlib
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from functools import partial
from statistics import geometric_mean
from typing import NamedTuple

import imro
from bench import operators
from bench.harness import contest, report, suite
from bench.harness.gap import TARGET_GAP, relative_gap
from bench.harness.suite import Problem
from bench.harness.timing import alternate
from imro._kernels import runtime
from imro._solving import tuning

STORED = (
    "instance4",
    "sparco10",
    "gauss-500x5000@0.01",
    "text@0.01",
    "leukemia@0.001",
    "tecator@0.001",
    "we8there@0.01",
)
CAP_SECONDS = 2.0
PACE = {"rounds": 3, "turn": 0.03, "patience": 1.0}
EVERYTHING = "everything"

Switch = Callable[[], AbstractContextManager]


@contextlib.contextmanager
def baseline_instructions() -> Iterator[None]:
    runtime.use("baseline")
    try:
        yield
    finally:
        runtime.use(runtime.available()[-1])


PARTS: dict[str, Switch] = {
    "Direction": partial(tuning.without, "direction"),
    "Continuation": partial(tuning.without, "continuation"),
    "Working sets": partial(tuning.without, "working_sets"),
    "Exact steps": partial(tuning.without, "face_steps", "dual_steps", "interior_steps", "patch_steps"),
    "Outlier": partial(tuning.without, "outlier"),
    "Coarse copy": partial(tuning.without, "rich_survey"),
    "Vector instructions": baseline_instructions,
}


class Slowdown(NamedTuple):
    factor: float
    finished: bool

    def __str__(self) -> str:
        return ("" if self.finished else "> ") + report.figure(self.factor)


def _solve(problem: Problem, switch: Switch) -> imro.Result:
    with switch():
        return imro.solve(problem.A, problem.b, problem.lam, max_time=CAP_SECONDS)


def measure(problem: Problem) -> tuple[float, list[Slowdown]]:
    """The seconds with everything, and the slowdown without each part."""
    switches = {EVERYTHING: contextlib.nullcontext, **PARTS}
    timings = alternate({name: partial(_solve, problem, switch) for name, switch in switches.items()}, **PACE)
    finished = {
        name: relative_gap(problem.A, problem.b, problem.lam, timing.answer.x) <= TARGET_GAP
        for name, timing in timings.items()
    }
    if not finished[EVERYTHING]:
        raise RuntimeError(f"imro missed the gap: {timings[EVERYTHING].answer.message}")
    seconds = timings[EVERYTHING].seconds
    return seconds, [Slowdown(timings[part].seconds / seconds, finished[part]) for part in PARTS]


def mean_slowdown(slowdowns: tuple[Slowdown, ...]) -> Slowdown:
    factors, finished = zip(*slowdowns, strict=True)
    return Slowdown(geometric_mean(factors), all(finished))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    contest.add_problem_options(parser, data=True)
    options = parser.parse_args()
    loaders = {
        **{
            name: partial(suite.load, name, options.data) for name in STORED if suite.available(name, options.data)
        },
        **{f"operator: {name}": load for name, load in operators.PROBLEMS.items() if name != operators.DCT},
        "operator: partial DCT, n = 2^15": partial(operators.partial_dct, 2**15),
    }
    warnings.simplefilter("ignore", imro.ConvergenceWarning)
    print(report.environment(), end="\n\n")
    print(report.table(["Problem", "Time", *(f"No {part.lower()}" for part in PARTS)]))
    rows = []
    for name in contest.select(loaders, options.only):
        seconds, slowdowns = measure(loaders[name]())
        print(report.table_row([name, report.duration(seconds), *slowdowns]), flush=True)
        rows.append(slowdowns)
    print(report.table_row(["Geometric mean", "", *map(mean_slowdown, zip(*rows, strict=True))]))


if __name__ == "__main__":
    main()
