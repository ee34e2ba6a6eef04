"""Where and when an analysis runs: its size, and its parts on a Dask cluster."""
