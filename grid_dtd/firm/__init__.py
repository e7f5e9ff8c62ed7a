"""One firm from arrays, with no Dask and no files."""
