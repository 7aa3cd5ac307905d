"""Figures and HTML, made from a run's tables alone."""
