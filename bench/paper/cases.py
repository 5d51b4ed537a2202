"""The ten problems of the comparison."""

import numpy as np

from bench.paper.instances import INSTANCES, instance
from bench.paper.reference import certified_minimiser
from bench.paper.trial import Case
from imro.problems import sparco

PLANTED = {f"ins{number}": number for number in INSTANCES}
SPARCO = {f"sparco{number}": number for number in (5, 9, 10, 903)}
PROBLEMS = [*PLANTED, *SPARCO]

PLANTED_BUDGET = 2500
SPARCO_BUDGET = 50_000
QUICK_BUDGET = 400
QUICK_SCALE = 0.1


def title(problem: str) -> str:
    """Give a problem's name as the tables and figures print it."""
    return f"Ins {PLANTED[problem]}" if problem in PLANTED else f"Sparco {SPARCO[problem]}"


def make_case(problem: str, quick: bool) -> Case:
    """Build a problem with its minimiser. Quick mode shrinks the planted ones, and every budget."""
    if problem in PLANTED:
        p = instance(PLANTED[problem], QUICK_SCALE if quick else 1.0)
        return Case(p.A, p.b, p.lam, p.x, QUICK_BUDGET if quick else PLANTED_BUDGET)
    p = sparco(SPARCO[problem])
    answer = certified_minimiser(p.A @ np.eye(p.A.shape[1]), p.b, p.lam)
    return Case(p.A, p.b, p.lam, answer, QUICK_BUDGET if quick else SPARCO_BUDGET)
