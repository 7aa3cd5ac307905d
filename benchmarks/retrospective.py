"""Mohn's rho of spawning biomass on simulated data, with all the catch reported and with half of
that of the last six years left out. Usage: python benchmarks/retrospective.py [DATA SETS]"""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import gadgetboot

PEELS_ONLY = {"diagnose": {"leave_out": [], "jitters": 0, "profiles": []}}
KNOWN = {"parameters.M": 0.2, "catch_at_age.age_likelihood": "multinomial"}
LARGE_SAMPLES = {
    "catch_at_age.truth.index_sd": 0.05,
    "catch_at_age.truth.fleet_sample_size": 2000,
    "catch_at_age.truth.survey_sample_size": 2000,
}


def rho(study, out, settings):
    run = gadgetboot.diagnose(
        study, out=out, settings=PEELS_ONLY | settings, jobs=1, progress=False
    )
    return run.mohn_rho.set_index("quantity")["rho"]["ssb"]


def underreport(file):
    landings = pd.read_csv(file)
    landings.loc[landings["year"] > landings["year"].max() - 6, "tonnes"] /= 2
    landings.to_csv(file, index=False)


def catch_at_age(example, folder, seed, truth):
    """Rho with all the catch and with too little, on one data set."""
    gadgetboot.simulate(example, out=folder, seed=seed, settings=truth)
    study = folder / "study.toml"
    study.write_bytes(example.read_bytes())
    sound = rho(study, folder / "sound", KNOWN)
    underreport(folder / "tables/landings.csv")
    return sound, rho(study, folder / "faulty", KNOWN)


def shelf_cod(folder):
    study = gadgetboot.init(folder)
    gadgetboot.ingest(study)
    sound = rho(study, folder / "sound", {})
    underreport(folder / "commercial/landings.csv.gz")
    gadgetboot.ingest(study)
    return sound, rho(study, folder / "faulty", {})


def main(folder, count):
    example = gadgetboot.init(folder / "example", example="catch_at_age")
    pd.DataFrame({"year": range(1985, 2005), "harvest_rate": 0.3}).to_csv(
        folder / "rates.csv", index=False
    )
    fished = {"catch_at_age.truth.harvest_rates": str(folder / "rates.csv")}
    truths = {
        "harvest rate 0.3, large samples": fished | LARGE_SAMPLES,
        "harvest rate 0.3": fished,
        "as it is": {},
    }
    for name, truth in truths.items():
        values = [
            catch_at_age(example, folder / f"{name} {seed}", seed, truth)
            for seed in range(1, count + 1)
        ]
        for case, own in zip(("reported", "half unreported"), np.transpose(values), strict=True):
            print(
                f"catch_at_age, {name}, {case}: mean {own.mean():+.3f}, SD {own.std(ddof=1):.3f}, "
                f"{(abs(own) > 0.2).sum()} of {count} beyond 0.2",
                flush=True,
            )
    print("shelf_cod: reported {:+.3f}, half unreported {:+.3f}".format(*shelf_cod(folder / "cod")))


if __name__ == "__main__":
    warnings.simplefilter("ignore", gadgetboot.GadgetbootWarning)
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), int(sys.argv[1]) if len(sys.argv) > 1 else 20)
