"""Inferring what the columns of a manifest and the levels of a folder tree mean."""
