"""Writing a model and its observations as Gadget2 files."""
