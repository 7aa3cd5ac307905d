"""The parameters of a study's model: defaults from the data, unless [parameters] says otherwise."""

import re
from collections.abc import Mapping

from gadgetboot.core.errors import InputError, suggest
from gadgetboot.core.formula import Formula, Switch
from gadgetboot.core.problem import Parameter
from gadgetboot.study.model import Estimated


class UnknownParameterError(InputError):
    """`keys` holds all those of the settings that match no parameter."""

    keys: tuple[str, ...] = ()


class ParameterBook:
    """A number in the settings fixes a parameter, and a table estimates it. `*` matches any text;
    a full name goes before a pattern, and a later pattern before an earlier one."""

    def __init__(self, settings: Mapping[str, float | Estimated], place: str) -> None:
        self._settings, self._place = settings, place
        self._parameters: dict[str, Parameter] = {}

    def setting(self, name: str) -> float | Estimated | None:
        matching = [key for key in self._settings if matches(key, name)]
        return self._settings[name if name in matching else matching[-1]] if matching else None

    def define(
        self,
        name: str,
        start: float,
        lower: float,
        upper: float,
        estimated: bool = True,
        signed: bool = False,
    ) -> Switch:
        """Unless it is `signed`, a parameter whose default bounds are not negative cannot be."""
        setting = self.setting(name)
        if isinstance(setting, Estimated):
            parameter = self._estimated(name, setting, start, lower, upper)
        elif setting is not None:
            parameter = Parameter.fixed(name, setting)
        elif estimated:
            parameter = Parameter(name, min(max(start, lower), upper), lower, upper)
        else:
            parameter = Parameter.fixed(name, start)
        if lower >= 0 > parameter.lower and not signed:
            raise InputError(f"{self._place}.{name}", "it cannot be negative", "Correct it.")
        self._parameters[name] = parameter
        return Switch(name)

    def require(self, name: str, why: str, default: float | None = None) -> float:
        """The value that the user gives a parameter for which the data give none."""
        setting = self.setting(name)
        value = setting.start if isinstance(setting, Estimated) else setting
        value = default if value is None else value
        if value is None:
            raise InputError(self._place, f"{name} needs a value, as {why}", "Give it one here.")
        return value

    def value(self, switch: Formula) -> float:
        assert isinstance(switch, Switch)
        return self._parameters[switch.name].value

    def parameters(self) -> tuple[Parameter, ...]:
        known = self._parameters
        if keys := [k for k in self._settings if not any(matches(k, name) for name in known)]:
            place, problem = f"{self._place}.{keys[0]}", "the model has no such parameter"
            error = UnknownParameterError(place, problem, suggest(keys[0], known))
            error.keys = tuple(keys)
            raise error
        return tuple(self._parameters.values())

    def _estimated(
        self, name: str, given: Estimated, start: float, lower: float, upper: float
    ) -> Parameter:
        """Defaults give way to whatever the user gave."""
        own = [value for value in (given.start, given.lower, given.upper) if value is not None]
        if given.lower is not None:
            lower = given.lower
        elif own and min(own) <= lower:
            lower = min(own) - abs(min(own)) * 0.9
        if given.upper is not None:
            upper = given.upper
        elif own and max(own) >= upper:
            upper = max(own) + abs(max(own)) * 9
        start = min(max(start, lower), upper) if given.start is None else given.start
        if not (lower <= start <= upper and lower < upper):
            problem = f"start {start:g}, lower {lower:g} and upper {upper:g} are not in order"
            raise InputError(f"{self._place}.{name}", problem, "Correct them.")
        return Parameter(name, start, lower, upper)


def matches(pattern: str, name: str) -> bool:
    return bool(re.fullmatch(".*".join(map(re.escape, pattern.split("*"))), name))
