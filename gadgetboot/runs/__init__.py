"""The replicate loop, its executors and the run folder."""
