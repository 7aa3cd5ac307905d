"""All that a study takes from the warehouse. It holds arrays alone, and can go to a worker."""

import hashlib
from dataclasses import dataclass, field

from gadgetboot.core.arrays import Floats
from gadgetboot.core.problem import Tables
from gadgetboot.extraction.biology import Biology
from gadgetboot.extraction.data_set import DataSet
from gadgetboot.extraction.draws import Units


@dataclass(frozen=True)
class Extraction:
    units: Units
    data_sets: tuple[DataSet, ...]
    landings: dict[str, Floats]  # by the names of `Study.catches`: kg or fish by (step, area)
    biology: dict[str, Biology]  # by species
    temperature: Floats | None = None  # (step, area), if a stock eats
    other_food: tuple[str, ...] = ()
    maps: Tables = field(default_factory=dict)  # the subdivisions' outlines and samples

    def held_fixed(self) -> list[str]:
        """The data that no replicate changes, in words."""
        fixed = [f"landings of {fleet}" for fleet in self.landings]
        fixed += ["temperature"] * (self.temperature is not None)
        fixed += [f"the amount of {food}" for food in self.other_food]
        alone = {
            self.units.labels[pool[0]]["subdivision"] for pool in self.units.pools if len(pool) == 1
        }
        if alone:
            fixed.append(f"data in {', '.join(sorted(alone))} that have no others to be drawn with")
        for data_set in self.data_sets:
            if data_set.fixed_share == 1:
                fixed.append(data_set.name)
            elif data_set.fixed_share:
                share = f"{max(data_set.fixed_share, 0.01):.0%}"
                fixed.append(f"the samples of {data_set.name} that have no position ({share})")
        return fixed

    def input_hash(self) -> str:
        """Changes with the data that the study uses, but not with their order or files."""
        digest = hashlib.sha256(repr(self.units.labels).encode())
        at_age = [b.lengths_at_age for b in self.biology.values() if b.lengths_at_age]
        tables = [biology.weights for biology in self.biology.values()]
        for data_set in (*self.data_sets, *at_age):
            digest.update(repr((data_set.periods, data_set.ages, data_set.limits)).encode())
            digest.update(repr([vars(e) for e in data_set.experiments]).encode())
            tables += data_set.tables.values()
        for table in tables:
            digest.update(table.units.tobytes() + table.cells.tobytes() + table.sums.tobytes())
        for values in (*self.landings.values(), self.temperature):
            digest.update(b"" if values is None else values.tobytes())
        return digest.hexdigest()
