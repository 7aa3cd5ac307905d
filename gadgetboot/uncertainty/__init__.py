"""Intervals from replicates. Knows nothing of fish, files or SQL."""
