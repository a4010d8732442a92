"""Tracks to records: one track's work, the bag's partitions, and the driver that commits them."""
