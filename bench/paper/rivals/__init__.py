"""The solvers that the paper compares against. All but SPGL1 are our implementations."""

from bench.paper.rivals import fista, fpc_as, gpsr, ista, l1_ls, pnopt, sparsa, spg, twist, zerosr1
from bench.paper.trial import Solver

RIVALS: dict[str, Solver] = {
    "ISTA": ista.solve,
    "FISTA": fista.solve,
    "TwIST": twist.solve,
    "GPSR-BB": gpsr.solve,
    "SpaRSA": sparsa.solve,
    "FPC-AS": fpc_as.solve,
    "SPGL1-tau": spg.solve_given_tau,
    "SPGL1-sigma": spg.solve_given_residual,
    "l1-ls": l1_ls.solve,
    "ZeroSR1": zerosr1.solve,
    "PNOPT": pnopt.solve,
}
