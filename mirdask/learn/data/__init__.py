"""A features table as arrays, with the targets to learn."""
