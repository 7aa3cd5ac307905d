"""A species' growth, weight and maturity as parameters, and the lengths at age that follow."""

import math

import numpy as np

from gadgetboot.assembly.clues import Clues, growth_curve
from gadgetboot.assembly.parameter_book import ParameterBook
from gadgetboot.core import formula
from gadgetboot.core.arrays import Floats
from gadgetboot.core.components import MEAN, SD
from gadgetboot.core.description import Growth, LengthWeight
from gadgetboot.core.errors import InputError, warn
from gadgetboot.core.formula import Formula
from gadgetboot.study.model import Stock
from gadgetboot.study.study import Study

Normal = tuple[Formula, Formula]  # mean and SD of length


def measured_constants(
    stock: Stock, length_weight: tuple[float, float] | None, length_at_age: dict[int, Floats]
) -> dict[str, float]:
    """The parameters that are measured and not estimated, by name."""
    constants = {}
    if length_weight:
        constants[f"{stock.name}.weight_factor"] = length_weight[0]
        constants[f"{stock.name}.weight_exponent"] = length_weight[1]
    for age, row in length_at_age.items() if stock.mean_lengths == "data" else ():
        constants[f"{stock.name}.mean_length.{age}"] = float(row[MEAN])
        constants[f"{stock.name}.length_sd.{age}"] = float(row[SD])
    return constants


class LifeHistory:
    def __init__(self, study: Study, stock: Stock, clues: Clues, book: ParameterBook) -> None:
        self.stock, self.book = stock, book
        self._place = study.place(f"stock.{stock.name}")
        scale = study.require_scale()
        calendar, self.lengths = scale.calendar, scale.grid(stock.lengths)
        self._measured = measured_constants(stock, clues.length_weight, clues.length_at_age)
        # A sample sees the stock at the start of its step; recruits arrive at the end of theirs.
        self._sampled_at = sum(calendar.months[: calendar.season_of(round(clues.month)) - 1]) / 12
        self.recruit_age: float = stock.ages[0]
        if stock.recruitment_month:
            self.recruit_age += (
                sum(calendar.months[: calendar.season_of(stock.recruitment_month)]) / 12
            )
        self.weight = self._weight()
        self.growth = self._growth(clues, max(calendar.months) / 12)
        self._recruits = self._recruit_lengths(clues)

    def _weight(self) -> LengthWeight:
        names = [f"{self.stock.name}.weight_{part}" for part in ("factor", "exponent")]
        if len({self.book.setting(name) is None for name in names}) > 1:
            problem = f"{names[0]} and {names[1]} go together"
            raise InputError(self._place, problem, "Give both in [parameters], or neither.")
        factor, exponent = (
            self._measured.get(name) or self.book.require(name, "no fish were weighed")
            for name in names
        )
        self._start_weight = (
            self.book.define(names[0], factor, factor / 100, factor * 100, estimated=False),
            self.book.define(names[1], exponent, 2.0, 4.0, estimated=False),
        )
        return LengthWeight(*self._start_weight)

    def _growth(self, clues: Clues, longest_step: float) -> Growth:
        name, book, (shortest, longest) = self.stock.name, self.book, self.stock.lengths
        curve = growth_curve(
            clues.length_at_age, self._sampled_at, longest * np.arange(0.6, 1.5, 0.02)
        )
        linf = book.define(f"{name}.linf", curve[0] if curve else longest, longest / 2, longest * 3)
        self._linf = book.value(linf)
        curve = growth_curve(clues.length_at_age, self._sampled_at, np.array([self._linf]))
        guess = curve[1] if curve else 2 / (self.stock.ages[1] + 1)
        k = book.define(f"{name}.k", guess, guess / 10, guess * 5)
        self._k = book.value(k)
        self._recruit_length = self._linf - (self._linf - (curve[2] if curve else 0)) * math.exp(
            -guess * self.recruit_age
        )

        fastest = (self._linf - shortest) * (1 - math.exp(-self._k * longest_step))
        largest_jump = self.stock.largest_jump or max(self._linf / 5, 3 * fastest)
        jumps = max(math.ceil(largest_jump / self.lengths.width - 1e-9), 2)
        if fastest >= jumps * self.lengths.width:
            problem = f"small fish grow {fastest:.0f} cm in a step, more than the largest jump"
            raise InputError(self._place, problem, "Raise largest_jump, or leave it out.")
        self._warn_of_coarse_groups(clues)
        beta = book.define(f"{name}.beta", 2.0 * jumps, 0.1, 1000.0 * jumps)
        return Growth(linf, k, self.weight, beta, jumps)

    def _warn_of_coarse_groups(self, clues: Clues) -> None:
        """Growth moves whole groups, which spreads lengths whatever beta is: by a variance of nearly
        width × the length grown, once a step's growth is well under a group."""
        ages = sorted(clues.length_at_age)[:3]
        if len(ages) < 2:
            return
        young, old = (clues.length_at_age[age] for age in (ages[0], ages[-1]))
        grown = old[MEAN] - young[MEAN]
        least = math.sqrt(
            max(self.lengths.width * grown, 0) * math.exp(-self._k * (ages[-1] - ages[0]))
        )
        if least > 1.25 * old[SD]:
            warn(
                f"{self._place}: the length groups are too wide, or the steps too short, to represent "
                f"growth. Moving fish by whole groups of {self.lengths.width:g} cm spreads age "
                f"{ages[-1]} by an SD of about {least:.1f} cm, and the data show {old[SD]:.1f} cm. "
                "Use a smaller length_step."
            )

    def _recruit_lengths(self, clues: Clues) -> Normal:
        name, first_age = self.stock.name, self.stock.ages[0]
        if self.stock.mean_lengths == "data":
            measured = self._from_data(first_age, self.recruit_age - first_age)
            if measured is None:
                problem = f"too few fish of age {first_age} were aged to give recruits a length"
                raise InputError(self._place, problem, 'Use mean_lengths = "growth".')
            return measured
        shortest, longest = self.stock.lengths
        start = max(self._recruit_length, shortest + self.lengths.width)
        mean = self.book.define(f"{name}.recruit_length", start, shortest, (start + longest) / 2)
        spread = (
            clues.length_at_age[first_age][SD] if first_age in clues.length_at_age else start / 5
        )
        # Much narrower, and the model would have no fish at all at lengths where some were found.
        lowest = max(self.lengths.width, spread) / 2
        return mean, self.book.define(f"{name}.recruit_sd", spread, lowest, max(start, 4 * lowest))

    def _from_data(self, age: int, part_of_year: float) -> Normal | None:
        """The measured lengths at an age, carried along the growth curve to a time of year."""
        names = [f"{self.stock.name}.{part}.{age}" for part in ("mean_length", "length_sd")]
        if names[0] not in self._measured:
            return None
        mean, sd = (
            self.book.define(name, self._measured[name], 0.0, self.lengths.highest, estimated=False)
            for name in names
        )
        left = formula.exp(self.growth.k * (self._sampled_at - part_of_year))
        return self.growth.linf - (self.growth.linf - mean) * left, sd

    def recruits(self) -> Normal:
        return self._recruits

    def at_year_start(self, age: int) -> Normal:
        """Lengths at an age: measured, or those of recruits after t years of unfished growth:

        mean = Linf − (Linf − L₀) e^(−kt)
        variance = sd₀² e^(−2kt) + width × (β + n)/(β + 1) × (Linf − L₀) (e^(−kt) − e^(−2kt))
        """
        measured = self._from_data(age, 0.0)
        if measured or age == self.recruit_age:
            return measured or self._recruits
        growth, (length, sd) = self.growth, self._recruits
        left = formula.exp(growth.k * (self.recruit_age - age))
        spreading = self.lengths.width * (growth.beta + growth.largest_jump) / (growth.beta + 1)
        to_go = growth.linf - length
        variance = left * (sd * sd * left + spreading * formula.absolute(to_go) * (1 - left))
        return growth.linf - to_go * left, formula.sqrt(variance)

    def rough_length(self, age: float) -> float:
        """By the starting values, as a plain number."""
        return self._linf - (self._linf - self._recruit_length) * math.exp(
            -self._k * (age - self.recruit_age)
        )

    def rough_weight(self, age: float) -> float:
        factor, exponent = map(self.book.value, self._start_weight)
        return factor * math.pow(max(self.rough_length(age), self.lengths.width), exponent)


def split_by_maturity(
    lengths: Normal, slope: Formula, l50: Formula
) -> tuple[tuple[Formula, Normal], tuple[Formula, Normal]]:
    """The share, mean and SD of the immature and of the mature fish among normal lengths.

    Averaged over the lengths, the ogive flattens to the slope s = slope / √(1 + π slope² sd² / 8),
    and gives the mature share p. The mature are then sd² s (1 − p) longer than the mean and the
    immature sd² s p shorter, and both have the variance sd² (1 − sd² s² p (1 − p)).
    """
    mean, sd = lengths
    variance = sd * sd
    flattened = slope / formula.sqrt(1 + math.pi / 8 * slope * slope * variance)
    mature = formula.logistic(flattened * (mean - l50))
    gap = variance * flattened
    spread = sd * formula.sqrt(1 - gap * flattened * mature * (1 - mature))
    return (1 - mature, (mean - gap * mature, spread)), (
        mature,
        (mean + gap * (1 - mature), spread),
    )
