"""Every combination of settings, on Dask."""
