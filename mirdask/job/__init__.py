"""Job files: what to extract, what to compare, and where to run. Nothing here does the work."""
