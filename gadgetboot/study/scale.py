"""[scale]: the years, time steps, length groups and areas that data are aggregated to."""

import math
from typing import Any, Literal

from pydantic import field_validator

from gadgetboot.core.grids import Calendar, LengthGrid
from gadgetboot.study.section import Section
from gadgetboot.study.types import Month, Name, OneOrMore, Positive, Years


class Scale(Section):
    years: Years
    months_per_step: OneOrMore[Month] = [3]
    length_step: Positive = 2.0
    areas: dict[Name, Literal["all"] | OneOrMore[Name]] = {"all": "all"}

    @field_validator("months_per_step")
    @classmethod
    def _fill_a_year(cls, months: list[int]) -> list[int]:
        if 12 % months[0] if len(months) == 1 else sum(months) != 12:
            raise ValueError("it should be 1, 2, 3, 4, 6 or 12, or a list that sums to 12")
        return months

    @field_validator("areas")
    @classmethod
    def _are_apart(cls, areas: dict[str, str | list[str]]) -> dict[str, str | list[str]]:
        if not areas or not all(areas.values()):
            raise ValueError("it needs an area, and each area a subdivision")
        if len(areas) > 1 and "all" in areas.values():
            raise ValueError('an area that is "all" should be the only one')
        members = [name for area in areas.values() if area != "all" for name in area]
        twice = sorted({name for name in members if members.count(name) > 1})
        if twice:
            raise ValueError(f"the subdivision '{twice[0]}' is listed twice")
        return areas

    @property
    def calendar(self) -> Calendar:
        months = self.months_per_step
        return Calendar(*self.years, tuple(months * (12 // sum(months))))

    def grid(self, lengths: tuple[float, float]) -> LengthGrid:
        """Groups from the lower length on. The last, a plus group, may pass the upper length."""
        groups = math.ceil((lengths[1] - lengths[0]) / self.length_step - 1e-9)
        return LengthGrid(lengths[0], lengths[0] + groups * self.length_step, self.length_step)


class OtherScale(Section):
    """[[scales]]: what one scale changes. The study checks the values once they are in place."""

    name: Name | None = None
    years: Years | None = None
    months_per_step: OneOrMore[Month] | None = None
    length_step: Positive | None = None
    areas: dict[Name, Any] | None = None
    subdivisions: dict[str, Any] | None = None

    def changes(self) -> dict[str, Any]:
        """As `--set` would give them."""
        given = self.model_dump(exclude={"name"}, exclude_none=True)
        return {
            key if key == "subdivisions" else f"scale.{key}": value for key, value in given.items()
        }

    def label(self, own: Scale) -> str:
        """Its name, or one such as `2 cm, 3 months`."""
        months = self.months_per_step or own.months_per_step
        parts = [
            f"{self.length_step or own.length_step:g} cm",
            "+".join(map(str, months)) + (" month" if months == [1] else " months"),
            "{}-{}".format(*self.years) if self.years else "",
            " and ".join(self.areas or ()),
            " ".join(map(str, (self.subdivisions or {}).values())),
        ]
        return self.name or ", ".join(part for part in parts if part)


def neighbours(own: Scale) -> list[OtherScale]:
    """Length groups half and twice as wide, and the next shorter and longer steps."""
    ladder, months = (1, 3, 6, 12), max(own.months_per_step)
    steps = [*[m for m in ladder if m < months][-1:], *[m for m in ladder if m > months][:1]]
    return [
        *(OtherScale(length_step=own.length_step * factor) for factor in (0.5, 2)),
        *(OtherScale(months_per_step=[step]) for step in steps),
    ]
