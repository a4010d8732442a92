"""The worker's side of a run: turning the tracks of one partition into outcomes."""
