"""The DuckDB warehouse: its format, the loading of sources, and geography."""

from gadgetboot.warehouse.connection import open_for_reading
from gadgetboot.warehouse.scheme_store import require_scheme

__all__ = ["open_for_reading", "require_scheme"]
