"""An assessment as numbers and F at age, which is all that advice needs of a VPA."""

from dataclasses import dataclass

from gadgetboot.core.arrays import Floats
from gadgetboot.models.per_recruit import Curve, curve_at_age


@dataclass(frozen=True)
class AtAge:
    """The arrays are (year, age), and the oldest age is a plus group. Weights are in kg."""

    species: str
    years: range
    ages: range
    numbers: Floats  # fish, at the start of the year
    fishing: Floats
    natural: Floats
    catch_weight: Floats
    stock_weight: Floats
    maturity: Floats
    summary_ages: range  # the summary F is their mean F, weighted by numbers
    spawning_time: float = 0.0  # the share of the year gone

    def curve(self) -> Curve:
        """Yield and spawning biomass per recruit, by the multiplier of the last year's F."""
        mature_weight = self.maturity[-1] * self.stock_weight[-1]
        return curve_at_age(
            self.fishing[-1],
            self.natural[-1],
            self.catch_weight[-1],
            mature_weight,
            self.spawning_time,
        )
