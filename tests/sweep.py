"""A seeded random sweep of shapes, layouts and options, for as long as asked. Fails on any false claim.

python tests/sweep.py --seconds 60
python tests/sweep.py --seed 1234 --count 1    # one case again
"""

import argparse
import faulthandler
import itertools
import sys
from collections import Counter
from time import perf_counter

from cases import METHODS
from random_problems import check, draw, run

from imro._kernels import simd

SIZES = ("tiny", "small", "tiny", "small", "small", "tiny", "large")
CALLS = ("solve", "solve", "path", "solve", "many")
SECONDS_A_CASE = 1.0  # its max_time
HANG_SECONDS = 120


def is_harsh(seed):
    return seed % 3 != 0


def size_of(seed):
    return SIZES[seed % len(SIZES)]


def case_of(seed):
    return draw(seed, size_of(seed), is_harsh(seed), CALLS[seed % len(CALLS)])


def outcome_of(case, verbose):
    sets = simd.available()
    simd.use(sets[case.seed // 3 % len(sets)])
    try:
        result = run(case, max_time=SECONDS_A_CASE)
        check(case, result)
    except Exception as error:
        print(f"FAULT {case}\n    {type(error).__name__}: {error}", flush=True)
        return "faults"
    if result.converged:
        return "converged"
    statuses = result.status if isinstance(result.status, tuple) else (result.status,)
    outcome = max(statuses, key=lambda status: status.value).name.lower()
    if verbose and "max_iter" not in case.settings and case.tol >= 1e-6:
        print(f"{outcome} {'harsh' if is_harsh(case.seed) else 'mild'} {case}\n    {result}", flush=True)
    return outcome


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seconds", type=float, default=30, help="start no case after this long")
    parser.add_argument("--seed", type=int, default=0, help="of the first case")
    parser.add_argument("--count", type=int, help="the most cases")
    parser.add_argument("--sizes", nargs="+", choices=sorted(set(SIZES)), default=SIZES)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--verbose", action="store_true", help="list solves that miss an ordinary tolerance")
    arguments = parser.parse_args()
    faulthandler.enable()
    deadline, outcomes = perf_counter() + arguments.seconds, Counter()
    seeds = (seed for seed in itertools.count(arguments.seed) if size_of(seed) in arguments.sizes)
    cases = (case for case in map(case_of, seeds) if case.settings["method"] in arguments.methods)
    for case in itertools.islice(cases, arguments.count):
        faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
        outcomes[outcome_of(case, arguments.verbose)] += 1
        if perf_counter() > deadline:
            break
    faulthandler.cancel_dump_traceback_later()
    print(f"{outcomes.total()} cases: {dict(outcomes.most_common())}")
    return 1 if outcomes["faults"] else 0


if __name__ == "__main__":
    sys.exit(main())
