"""Population models: arrays in, arrays out."""
