"""Vectorised loops, compiled once for each instruction set."""
