"""Numbered SQL migrations: the one definition of the warehouse."""
