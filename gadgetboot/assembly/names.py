"""What the model calls a study's stocks and their numbers."""

from gadgetboot.core.errors import InputError, suggest
from gadgetboot.study.model import Stock
from gadgetboot.study.study import Study


def stock_names(study: Study, stock: Stock) -> tuple[str, ...]:
    """A species is split into immature and mature fish if data or parameters tell them apart."""
    staged = any(
        data.kind == "maturity" and (data.species or stock.species_name) == stock.species_name
        for data in study.data
    )
    if staged or f"{stock.name}.maturity_l50" in study.parameters:
        return f"{stock.name}.immature", f"{stock.name}.mature"
    return (stock.name,)


def prey_names(study: Study, name: str, key: str) -> tuple[str, ...]:
    """The stocks or the other food that a key refers to."""
    known = {stock.name: stock_names(study, stock) for stock in study.stock}
    for food in study.other_food:
        if food.name in known:
            raise InputError(
                study.place(f"other_food.{food.name}"), "a stock has that name", "Rename one."
            )
        known[food.name] = (food.name,)
    if name not in known:
        problem = f"there is no stock or other food '{name}'"
        raise InputError(study.place(key), problem, suggest(name, known))
    return known[name]


def numbers_name(study: Study, stock: Stock, what: str, area: int, which: int) -> str:
    """`cod.initial.3` or `cod.recruits.1990`, with the area's name in it if there are several."""
    return per_area(study, f"{stock.name}.{what}", area, which)


def per_area(study: Study, prefix: str, area: int, which: int) -> str:
    areas = list(study.require_scale().areas)
    return f"{prefix}.{areas[area]}.{which}" if len(areas) > 1 else f"{prefix}.{which}"
