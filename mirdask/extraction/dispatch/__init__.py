"""The driver's side of a run: sending tracks to the workers and collecting the results."""
