"""How an estimated quantity is named."""

NO_YEAR = -1
Key = tuple[str, str, int]  # species, quantity and year; a parameter has the species ""
