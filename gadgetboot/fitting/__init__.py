"""The optimiser and the weighting schemes. Knows nothing of fish, files or SQL."""
