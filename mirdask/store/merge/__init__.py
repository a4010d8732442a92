"""Joining several tables into one."""
