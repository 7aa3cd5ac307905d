"""Names, numbers and formulas as Gadget2 reads them."""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence

from gadgetboot.core.description import Description, Suitability
from gadgetboot.core.formula import Expression, Formula, Operation, Switch

Files = dict[str, str]  # the text of each file, by its path in the folder
Row = Sequence[object]

_LONGEST_NAME = 60
_LONGEST_FIRST_ROW = 1000  # Gadget2 counts a table's columns in 1,024 characters of its first row
_SPELT_OUT = str.maketrans(
    {
        "þ": "th",
        "Þ": "Th",
        "ð": "d",
        "Ð": "D",
        "æ": "ae",
        "Æ": "Ae",
        "ø": "o",
        "Ø": "O",
        "+": "plus",
    }
)
# A list of names ends at the keyword that follows it, so no name may be one of those.
_KEYWORDS = """amount coefficients fittype lengths maturitysteps maxconsumption name predatorages
    predatorlengths preference proportionfunction stocknames transitionstep"""


def safe_names(names: Iterable[str], prefix: str, others: Iterable[str] = ()) -> dict[str, str]:
    """For each name, a word that starts with a letter and is unique whatever its case."""
    safe: dict[str, str] = {}
    taken = {*_KEYWORDS.split(), *map(str.lower, others)}
    for name in dict.fromkeys(names):
        letters = unicodedata.normalize("NFKD", name.translate(_SPELT_OUT))
        plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
        stem = re.sub(r"[^A-Za-z0-9_.]+", "_", plain)[:_LONGEST_NAME].strip("_.")
        word = stem = stem if stem[:1].isalpha() else prefix + stem
        copies = 1
        while word.lower() in taken:
            copies += 1
            word = f"{stem}_{copies}"
        taken.add(word.lower())
        safe[name] = word
    return safe


def number(value: float) -> str:
    """With all the digits that it needs to be read back unchanged."""
    if not math.isfinite(value):
        raise ValueError(f"Gadget2's files cannot hold {value}")
    return repr(float(value)).removesuffix(".0")


def lines(rows: Iterable[Iterable[object]]) -> str:
    """Tab-separated rows."""
    return "".join(
        "\t".join(number(x) if isinstance(x, float) else str(x) for x in row) + "\n" for row in rows
    )


def table(columns: str, body: str, idle_row: Row) -> str:
    """A file of rows. `idle_row` has no effect; it goes first if Gadget2 could not start else.

    Gadget2 refuses a table that is empty, or whose first row is very long.
    """
    if not 0 < body.find("\n") < _LONGEST_FIRST_ROW:
        body = (
            f"; Gadget2 needs a short first row. This one has no effect.\n{lines([idle_row])}{body}"
        )
    return "; " + "\t".join(columns.split()) + "\n" + body


class Spelling:
    """The names and formulas of one model. Remembers the switches that it has written."""

    def __init__(self, model: Description) -> None:
        self.model = model
        # Gadget2 has one set of names for stocks and fleets, where a study has two.
        self.stocks = safe_names((prey.name for prey in model.prey), "stock")
        self.fleets = safe_names((f.name for f in model.fleets), "fleet", self.stocks.values())
        self.taggings = safe_names((tagging.name for tagging in model.taggings), "tag")
        self.switches = safe_names((p.name for p in model.parameters), "p")
        self.used: set[str] = set()
        self._positive = {p.name for p in model.parameters if p.estimated and p.lower > 0}
        self._written: dict[int, tuple[str, Expression]] = {}  # holds each, to keep its id its own

    def __call__(self, formula: Formula) -> str:
        if isinstance(formula, Switch):
            self.used.add(formula.name)
            return "#" + self.switches[formula.name]
        if not isinstance(formula, Operation):
            return number(float(formula))  # type: ignore[arg-type]
        if id(formula) not in self._written:
            self._written[id(formula)] = self._operation(formula), formula
        return self._written[id(formula)][0]

    def each(self, formulas: Iterable[Formula]) -> list[str]:
        return [self(formula) for formula in formulas]

    def suitabilities(self, by_prey: Mapping[str, Suitability]) -> Iterator[Row]:
        yield ("suitability",)
        for prey, curve in by_prey.items():
            yield self.stocks[prey], "function", curve.function, *self.each(curve.parameters)

    def _operation(self, operation: Operation) -> str:
        first, *others = operation.arguments
        text = self(first)
        if operation.operator == "logistic":
            return f"(/ 1 (+ 1 (exp (- {text}))))"
        if operation.operator == "clip":
            x, (lowest, highest) = text, others
            if highest != math.inf:
                text = f"(if (< {self(highest)} {x}) {self(highest)} {text})"
            if lowest != -math.inf:
                text = f"(if (< {x} {self(lowest)}) {self(lowest)} {text})"
            return text
        if operation.operator == "/":  # ours gives 0 for a zero denominator, Gadget2's infinity
            for denominator in others:
                text = f"(/ {text} {self(denominator)})"
                if not self._is_positive(denominator):
                    text = f"(if {self(denominator)} {text} 0)"
            return text
        if operation.operator in ("+", "-", "*") and not others:
            return text
        return f"({' '.join([operation.operator, text, *self.each(others)])})"

    def _is_positive(self, formula: Formula) -> bool:
        """Whether it surely is."""
        if isinstance(formula, Switch):
            return formula.name in self._positive
        if not isinstance(formula, Operation):
            return not isinstance(formula, Expression) and formula > 0
        if formula.operator in ("+", "*", "/", "sqrt"):
            return all(map(self._is_positive, formula.arguments))
        return formula.operator in ("exp", "logistic")
