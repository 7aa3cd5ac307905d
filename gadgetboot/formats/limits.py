"""Sizes that no real file reaches. Beyond them a file is refused at once."""

FIELD_CHARACTERS = 100_000
LINE_CHARACTERS = 1_000_000
XML_DEPTH = 64
ARCHIVE_MEMBERS = 10_000
HEADER_LINES = 200  # how far down the column names may stand

_MEGABYTE = 1_000_000
_UNPACKED_RATIO = 250  # survey files unpack to 10 to 30 times their size
_UNPACKED_FREELY = 100 * _MEGABYTE
WHOLE_FILE_BYTES = 2_000 * _MEGABYTE  # a spreadsheet or a packed Parquet file is held in memory


def unpacked_bytes(packed_bytes: int) -> int:
    """The most that a file of this size may unpack to."""
    return max(_UNPACKED_FREELY, _UNPACKED_RATIO * packed_bytes)
