"""Deciding which tracks a run must process, and applying the results to OUT."""
