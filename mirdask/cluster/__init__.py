"""Where work runs: getting a Dask client, running bags on it, and shielding it from bad files."""
