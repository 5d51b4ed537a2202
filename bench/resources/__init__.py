"""Benchmarks without a peer: time and memory against imro itself, or against a floor."""
