"""How an estimated quantity is named, and its unit."""

KG_PER_TONNE = 1000.0  # models hold kg, and output tables tonnes
NO_YEAR = -1
Key = tuple[str, str, int]  # species, quantity and year; a parameter has the species ""
