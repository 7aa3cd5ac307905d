"""Example studies. The data that ship here are simulated."""
