"""The interval methods of a bootstrap. Each moves the replicates, and takes their quantiles."""

from gadgetboot.core.arrays import Floats
from gadgetboot.uncertainty.intervals import LeftOut, acceleration, bias_corrected
from gadgetboot.uncertainty.widening import Probes, widening

WITH_JACKKNIFE = ("bca", "widened")
ByUnit = LeftOut | Probes  # what each of those needs to know of the units


def moved(
    method: str, replicates: Floats, estimate: float, level: float, by_unit: ByUnit | None
) -> Floats:
    """The replicates, moved so that their quantiles are a method's limits at this level."""
    if method == "percentile":
        return replicates
    if method == "bc":
        return bias_corrected(replicates, estimate)
    if method == "bca":
        assert isinstance(by_unit, LeftOut)
        return bias_corrected(replicates, estimate, acceleration(*by_unit))
    assert isinstance(by_unit, Probes)
    return widening(by_unit, level).of(replicates, estimate)
