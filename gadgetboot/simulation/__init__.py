"""Raw samples drawn from a known truth."""
