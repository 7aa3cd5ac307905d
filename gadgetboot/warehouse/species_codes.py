"""Common names for the codes by which ICES data know the main commercial species."""

# The WoRMS AphiaID, and the ITIS number of the oldest DATRAS files.
CODES = {
    "anglerfish": ("126555",),
    "black-bellied anglerfish": ("126554",),
    "blue whiting": ("126439",),
    "brill": ("127150", "T172749"),
    "cod": ("126436", "T164712"),
    "dab": ("127139", "T172881"),
    "flounder": ("127141", "T172894"),
    "haddock": ("126437", "T164744"),
    "hake": ("126484", "T164795"),
    "herring": ("126417", "T161722"),
    "horse mackerel": ("126822", "T168588"),
    "lemon sole": ("127140", "T172888"),
    "ling": ("126461",),
    "mackerel": ("127023", "T172414"),
    "megrim": ("127146",),
    "norway pout": ("126444", "T164756"),
    "plaice": ("127143", "T172902"),
    "pollack": ("126440",),
    "saithe": ("126441", "T164727"),
    "sole": ("127160", "T173001"),
    "sprat": ("126425", "T161789"),
    "turbot": ("127149", "T616195"),
    "whiting": ("126438", "T164758"),
    "witch": ("127136", "T172873"),
}
_NAMES = {code: name for name, codes in CODES.items() for code in codes}


def common_name(code: str) -> str:
    """The code itself, where it is not a known one."""
    return _NAMES.get(code, code)
