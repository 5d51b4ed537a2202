"""Threads, memory, limits, and the costs of the machine."""
