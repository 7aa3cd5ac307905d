"""Tagging experiments."""

from collections.abc import Iterator, Mapping

from gadgetboot.core.description import Stock, Tagging
from gadgetboot.core.formula import Formula
from gadgetboot.formats.gadget.context import Context, read_name
from gadgetboot.formats.gadget.words import Words


def read_taggings(words: Words, context: Context, stocks: Mapping[str, Stock]) -> Iterator[Tagging]:
    while not words.at_end():
        tagging = Tagging(words.expect("[component]").expect("tagid").word(), "", 0, {})
        with words.going_on_at():
            tagging = _read_tagging(words, context, stocks, tagging.name)
        yield tagging


def _read_tagging(
    words: Words, context: Context, stocks: Mapping[str, Stock], name: str
) -> Tagging:
    stock = stocks[read_name(words.expect("stock"), stocks, "stock")]
    if stock.maturation or stock.transition:
        words.refuse(f"tagging {stock.name}, whose fish mature or move into another stock,")
    area = context.area(words, words.expect("tagarea").integer())
    if area not in stock.areas:
        raise words.error(f"{stock.name} does not live on this area", "Correct tagarea.")
    if words.accept("endyear") and words.integer() < context.calendar.last_year:
        words.refuse("an 'endyear' before the model's last year")
    loss = context.switches.formula(words.expect("tagloss"))
    releases: dict[tuple[int, float], Formula] = {}
    for row in words.expect("numbers").file().rows("tagid year step length number"):
        owner, step, length, number = row.word(), context.step(row), row.number(), row.number()
        if owner.lower() == name.lower() and step is not None:
            releases[step, length] = releases.get((step, length), 0.0) + number
    words.expect_end_of_block()
    return Tagging(name, stock.name, area, releases, loss)
