"""Gadget2 has no species. Here, stocks that pass fish to one another are one."""

import dataclasses
import os
from collections.abc import Sequence

from gadgetboot.core.description import Stock


def with_species(stocks: Sequence[Stock]) -> tuple[Stock, ...]:
    """A species is named by what its stocks' names start with, or else by its first stock."""
    linked = {stock.name: {stock.name} for stock in stocks}
    for stock in stocks:
        joined = linked[stock.name].union(*(linked[name] for name in stock.receivers))
        linked.update(dict.fromkeys(joined, joined))
    species: dict[str, str] = {}
    for stock in stocks:
        if stock.name not in species:
            names = sorted(linked[stock.name])
            common = os.path.commonprefix(names).rstrip("._-")  # noqa: RUF071 (these are not paths)
            is_taken = common in species.values() or common in linked.keys() - names
            species.update(
                dict.fromkeys(names, stock.name if len(common) < 3 or is_taken else common)
            )
    return tuple(dataclasses.replace(stock, species=species[stock.name]) for stock in stocks)
