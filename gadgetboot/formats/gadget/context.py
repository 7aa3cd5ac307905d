"""What every file of a folder refers to: its calendar, areas, switches and names."""

from collections.abc import Iterable
from dataclasses import dataclass

from gadgetboot.core.errors import suggest
from gadgetboot.core.grids import Calendar
from gadgetboot.formats.gadget.formulas import Switches
from gadgetboot.formats.gadget.words import Words


@dataclass(frozen=True)
class Context:
    calendar: Calendar
    areas: tuple[int, ...]  # the files' own numbers
    switches: Switches
    stocks: tuple[str, ...]
    prey: tuple[str, ...]  # the stocks and the other food

    def area(self, words: Words, number: int) -> int:
        if number not in self.areas:
            raise words.error(f"there is no area {number}", "Use the numbers of the area file.")
        return self.areas.index(number)

    def lives_on(self, words: Words) -> tuple[int, ...]:
        return tuple(self.area(words, n) for n in words.expect("livesonareas").integers())

    def seasons(self, words: Words, keyword: str) -> tuple[int, ...]:
        seasons = tuple(words.expect(keyword).integers())
        for season in seasons:
            if not 1 <= season <= self.calendar.seasons:
                raise words.error(f"a year has no step {season}", f"Correct {keyword}.")
        return seasons

    def step(self, row: Words) -> int | None:
        """Read a year and a step. None if they are outside the model period."""
        return self.calendar.step(row.integer(), row.integer())


def read_name(words: Words, known: Iterable[str], what: str) -> str:
    """Read one of the known names, in any case, and return it as it was declared."""
    word = words.word(f"the name of a {what}")
    names = {name.lower(): name for name in known}
    if word.lower() not in names:
        raise words.error(f"there is no {what} '{word}'", suggest(word, names.values()))
    return names[word.lower()]


def read_names(
    words: Words, known: Iterable[str], what: str, *next_keywords: str
) -> tuple[str, ...]:
    """Read known names up to one of the keywords, a [header] or the end."""
    names = [read_name(words, known, what)]
    while words.before(*next_keywords):
        names.append(read_name(words, known, what))
    return tuple(dict.fromkeys(names))


def read_calendar(words: Words) -> Calendar:
    first_year, first_season = (words.expect(key).integer() for key in ("firstyear", "firststep"))
    last_year, last_season = (words.expect(key).integer() for key in ("lastyear", "laststep"))
    months = tuple(words.number() for _ in range(words.expect("notimesteps").integer()))
    if words.accept("nrofsubsteps") and set(words.integers()) != {1}:
        words.refuse("'nrofsubsteps' above 1")
    words.expect_end()
    if abs(sum(months) - 12) > 1e-9 or min(months) <= 0:
        raise words.error("the steps do not make up 12 months", "Correct their durations.")
    calendar = Calendar(first_year, last_year, months, first_season, len(months) - last_season)
    if calendar.steps < 1 or not {first_season, last_season} <= set(range(1, len(months) + 1)):
        raise words.error("the first and last steps make no period", "Correct them.")
    return calendar
