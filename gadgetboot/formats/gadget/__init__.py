"""Gadget2's model files."""
