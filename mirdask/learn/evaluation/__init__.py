"""Scoring a job's models on the splits."""
