"""The paper's three methods. Each is a state and a step; one driver runs them all."""

from .driver import PaperSolver

__all__ = ["PaperSolver"]
