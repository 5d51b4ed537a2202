"""What the benchmarks share: problems, peers, timing and tables."""
