"""Unit tables, draws and the observations that they give."""
