"""A study with its observations, or a Gadget2 folder, made into a Problem."""
