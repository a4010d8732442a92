"""Applying a saved model to tracks."""
