"""Finding the file that a line of a manifest names."""
