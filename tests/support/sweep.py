"""A seeded random sweep, for as long as asked. Fails on any false claim.

About half the cases are tables in their own units, judged by LAPACK and HiGHS. The others cross losses, shapes,
layouts and options, or are images.

python tests/support/sweep.py --seconds 60
python tests/support/sweep.py --seed 1234 --count 1    # one case again
"""

import argparse
import faulthandler
import itertools
import sys
from collections import Counter
from time import perf_counter

import random_images
import random_losses
import random_problems
import random_tables
from threadpoolctl import threadpool_limits

from imro import Status
from imro._kernels import runtime
from imro._solving import tuning

FAMILIES = ("tables", "tables", "options", "losses")
SHAPED = 25  # one case in this many has a shape or a path that needs a strategy of its own
IMAGED = 10  # and one in this many is of total variation
SHAPES = ("banded", "ridge", "small", "coarse", "unsigned", "tall", "small", "long", "table", "scattered", "table")
SHAPES += ("banded", "ridge", "coarse", "unsigned", "coarse", "unsigned")
SIZES = ("tiny", "small", "tiny", "small", "small", "tiny", "small", "tiny", "small", "tiny", "large")
CALLS = ("solve", "solve", "path", "solve", "many")
SECONDS_A_CASE = 1.0  # the max_time of one with options
ANSWERS = (Status.CONVERGED, Status.INFEASIBLE)


def family_of(seed):
    if seed % IMAGED == 3:
        return "images"
    return "shapes" if seed % SHAPED == 1 else FAMILIES[seed % len(FAMILIES)]


def on_a_table(seed):
    """The case, and a function that judges it and names its outcome."""
    case = random_tables.draw(seed)

    def outcome():
        failures = [(status, posed) for status, posed in random_tables.judge(case) if status not in ANSWERS]
        if not failures:
            return "answered"
        status, posed = max(failures, key=lambda failure: failure[1])
        method = "" if case.method == "auto" else " in a paper's method"
        return f"{status.name.lower()}{method}, {'solved' if posed else 'ill-posed'} by the references"

    return case, outcome


def with_options(seed):
    size, call = SIZES[seed % len(SIZES)], CALLS[seed % len(CALLS)]
    if family_of(seed) == "shapes":
        size, call = SHAPES[seed % len(SHAPES)], CALLS[seed // SHAPED % len(CALLS)]
        call = "fine path" if size == "small" or call == "path" else call
    family = {"losses": random_losses, "images": random_images}.get(family_of(seed), random_problems)
    case = family.draw(seed, size, seed % 3 != 0, call)

    def outcome():
        result = family.run(case, max_time=SECONDS_A_CASE)
        family.check(case, result)
        if result.converged:
            return "answered"
        statuses = result.status if isinstance(result.status, tuple) else (result.status,)
        excused = "max_iter" in case.settings or case.tol < 1e-6
        name = max(statuses, key=lambda status: status.value).name.lower()
        if "separable" in getattr(result, "message", ""):
            return "separable"
        return "ended by its own limit or tolerance" if excused else f"{name}, with {family_of(seed)}"

    return case, outcome


def outcome_of(seed, shown):
    sets = runtime.available()
    runtime.use(sets[seed // 3 % len(sets)])
    case, judge = (on_a_table if family_of(seed) == "tables" else with_options)(seed)
    try:
        with tuning.without(*["plain_when_small"] * (seed % 7 < 3)):
            outcome = judge()
    except Exception as error:
        print(f"FAULT {case}\n    {type(error).__name__}: {error}", flush=True)
        return "faults"
    if any(word in outcome for word in shown):
        print(f"{outcome}: {case}", flush=True)
    return outcome


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seconds", type=float, default=30, help="start no case after this long")
    parser.add_argument("--hang", type=float, default=120, help="seconds after which one case counts as hung")
    parser.add_argument("--seed", type=int, default=0, help="of the first case")
    parser.add_argument("--count", type=int, help="the most cases")
    families = sorted({*FAMILIES, "shapes", "images"})
    parser.add_argument("--families", nargs="+", choices=families, default=families)
    parser.add_argument(
        "--show", nargs="+", default=(), metavar="WORD", help="list the cases with such an outcome"
    )
    arguments = parser.parse_args()
    faulthandler.enable()
    deadline, outcomes = perf_counter() + arguments.seconds, Counter()
    seeds = (seed for seed in itertools.count(arguments.seed) if family_of(seed) in arguments.families)
    with threadpool_limits(1):
        for seed in itertools.islice(seeds, arguments.count):
            faulthandler.dump_traceback_later(arguments.hang, exit=True)
            outcomes[outcome_of(seed, arguments.show)] += 1
            if perf_counter() > deadline:
                break
    faulthandler.cancel_dump_traceback_later()
    print(f"{outcomes.total()} cases", *(f"{count:8} {name}" for name, count in outcomes.most_common()), sep="\n")
    return 1 if outcomes["faults"] else 0


if __name__ == "__main__":
    sys.exit(main())
