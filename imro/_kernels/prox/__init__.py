"""The paper's kernels: the search for mu."""
