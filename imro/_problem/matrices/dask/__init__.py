"""Dask arrays and frames. Imported on use."""
