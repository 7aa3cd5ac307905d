"""Tag releases, and their recaptures by the fisheries."""

import numpy as np
import pandas as pd

from gadgetboot.core.components import ALL_LENGTHS, Recaptures
from gadgetboot.simulation.hauls import FEWEST_EXPECTED, Sea, labels_of
from gadgetboot.simulation.patchiness import effects_in_scenario


def draw_tags(sea: Sea) -> dict[str, pd.DataFrame]:
    """Recaptures are Poisson, and all of an experiment's share an effect like that of a visit."""
    truth, releases, recaptures = sea.truth, [], []

    def date(step: int) -> str:
        year, season = sea.calendar.year_and_season(step)
        return f"{year}-{round(sum(sea.calendar.months[: season - 1])) + 1:02d}-15"

    for number, (stock, experiment) in enumerate(truth.experiments):
        row = {"experiment": experiment.name, "species": stock.species_name}
        row["subdivision"] = sea.subdivision_in(experiment.area, number // len(truth.model.areas))
        releases += [
            {**row, "date": date(step), "length": length, "count": fish}
            for (step, length), fish in experiment.releases.items()
        ]
    cells = truth.cells(tuple((tagging.name,) for tagging in truth.model.taggings), ALL_LENGTHS[1])
    _, of_visits, _ = effects_in_scenario(sea.simulation)
    effects = sea.lognormal(of_visits.density, len(truth.experiments))
    for name, (fleet, _) in sea.study.catches().items():
        if fleet.month:
            continue
        expected = truth.expected(Recaptures("found", 1.0, cells, (name,)))[..., 0, 0] * effects
        found = sea.random.poisson(expected) if sea.simulation.noise else expected
        recaptures += [
            {
                "experiment": truth.experiments[number][1].name,
                "date": date(step),
                "subdivision": sea.subdivision_in(area),
                "gear": labels_of(fleet).get("gear"),
                "count": found[step, area, number],
            }
            for step, area, number in np.argwhere(found > FEWEST_EXPECTED).tolist()
        ]
    columns = ["experiment", "date", "subdivision", "gear", "count"]
    return {
        "tag_releases": pd.DataFrame(releases),
        "tag_recaptures": pd.DataFrame(recaptures, columns=columns),
    }
