"""Dividing tracks into training and test sets."""
