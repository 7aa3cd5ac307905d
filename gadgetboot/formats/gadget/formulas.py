"""Gadget2's formulas, and the parameter file that gives their switches values."""

import dataclasses
import math

from gadgetboot.core import formula
from gadgetboot.core.errors import warn
from gadgetboot.core.formula import Formula, Operation, Switch
from gadgetboot.core.problem import Parameter
from gadgetboot.formats.gadget.words import Words


class Switches:
    """Reads formulas, and remembers the switches in them. Their names ignore case."""

    def __init__(self, file: Words) -> None:
        self._path = file.path
        self._listed = _read_parameters(file)
        self._used: dict[str, Parameter] = {}

    def formula(self, words: Words, counts: bool = True) -> Formula:
        """Read one. In a row that does not count, switches are not remembered."""
        if words.accept("("):
            operator = words.word("an operator").lower()
            arguments = []
            while not words.accept(")"):
                arguments.append(self.formula(words, counts))
            return _operation(words, operator, arguments)
        if "#" not in words.peek() and words.at_file():
            words.refuse(f"the time-variable or stock-variable file '{words.word()}'")
            return 1.0
        if "#" not in words.peek():
            return words.number()
        default, _, name = words.word().partition("#")
        try:
            unlisted = Parameter.fixed(name, float(default or 1))
        except ValueError:
            raise words.error(f"'{default}' is not a number", "Write #name or 2.5#name.") from None
        parameter = self._listed.get(name.lower(), unlisted)
        if counts:
            parameter = self._used.setdefault(name.lower(), parameter)
        return Switch(parameter.name)

    def formulas(self, words: Words, count: int, counts: bool = True) -> tuple[Formula, ...]:
        return tuple(self.formula(words, counts) for _ in range(count))

    def declared(self, name: str) -> str:
        """A switch's name as the parameter file spells it."""
        return self._listed[name.lower()].name if name.lower() in self._listed else name

    def parameters(self) -> tuple[Parameter, ...]:
        """Those of the file in its order, then those that only the formulas name."""
        unlisted = [p for key, p in self._used.items() if key not in self._listed]
        unused = [p.name for key, p in self._listed.items() if key not in self._used]
        if unlisted:
            values = ", ".join(f"{p.name} = {p.value:g}" for p in unlisted)
            warn(f"{self._path} lacks some switches, which are held fixed: {values}.")
        if unused:
            warn(f"{self._path} lists switches that the model does not use: {', '.join(unused)}.")
        listed = [
            dataclasses.replace(p, estimated=p.estimated and key in self._used)
            for key, p in self._listed.items()
        ]
        return (*listed, *unlisted)


def _read_parameters(words: Words) -> dict[str, Parameter]:
    for heading in ("switch", "value", "lower", "upper"):
        words.expect(heading)
    words.expect("optimise", "optimize")
    parameters: dict[str, Parameter] = {}
    for row in words.rows("switch value lower upper optimise"):
        name, value, lower, upper = row.word(), row.number(), row.number(), row.number()
        estimated = row.integer() != 0 and lower < upper
        if name.lower() in parameters:
            raise row.error(f"'{name}' is listed twice", "Remove one of the rows.")
        if not lower <= value <= upper:
            problem = f"{name} is {value:g}, outside its bounds {lower:g} to {upper:g}"
            raise row.error(problem, "Change the value or the bounds.")
        parameters[name.lower()] = Parameter(name, value, lower, upper, estimated)
    return parameters


def _operation(words: Words, operator: str, arguments: list[Formula]) -> Formula:
    def truth(x: Formula) -> Formula:
        return formula.where(x, 1.0, 0.0)

    match operator, arguments:
        case "+" | "*", [x]:
            return x
        case "-", [x]:
            return -x
        case "/", [x]:
            return formula.quotient(1.0, x)
        case "+" | "-" | "*" | "/", [_, _, *_]:
            return Operation(operator, tuple(arguments))
        case "exp" | "abs" | "sin" | "cos", [x]:
            return Operation(operator, (x,))
        case "sqrt", [x]:  # Gadget2 gives 0 for the root or logarithm of a negative number
            return formula.sqrt(formula.clip(x, 0.0, math.inf))
        case "log" | "ln" | "log10", [x]:
            natural = formula.log(formula.where(formula.less(x, 1e-20), 1.0, x))
            return natural / math.log(10) if operator == "log10" else natural
        case "power" | "**", [x]:
            return formula.power(10.0, x)
        case "power" | "**", [x, y]:
            return formula.power(x, y)
        case "<" | "=", [x, y]:
            return Operation(operator, (x, y))
        case ">", [x, y]:
            return formula.less(y, x)
        case "and", [_, _, *_]:
            return Operation("*", tuple(map(truth, arguments)))
        case "or", [_, _, *_]:
            return truth(formula.total(map(truth, arguments)))
        case "not", [x]:
            return formula.where(x, 0.0, 1.0)
        case "if", [x, y, z]:
            return formula.where(x, y, z)
        case "pi", []:
            return math.pi
    words.refuse(f"the operator '{operator}' with {len(arguments)} arguments")
    return 1.0
