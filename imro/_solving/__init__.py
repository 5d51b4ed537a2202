"""Runs a checked problem, and watches it."""
