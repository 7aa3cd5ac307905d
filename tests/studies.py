"""Small studies for tests: one simulated, and any number written by hand."""

import warnings
from pathlib import Path

import pandas as pd
from sharing import gather

import gadgetboot
from gadgetboot.extraction.observe import observe
from gadgetboot.study.load import load_study

FINE = {"scale.length_step": 1, "scale.months_per_step": 1, "simulation.truth.cod.beta": 18}


def example_text(name):
    return (Path(__file__).parents[1] / "sample_data" / name / "study.toml").read_text("utf-8")


def make_small_study(folder):
    """shelf_cod over 8 years in 8 subdivisions, sampled at 1 cm and a month, and fitted coarsely."""
    text = example_text("shelf_cod")
    for old, new in {
        "years = [1984, 2003]": "years = [1984, 1991]",
        "years = [1995, 2003]": "years = [1986, 2003]",
        "length_step = 2\n": "length_step = 4\n",
        "ages = [1, 12]": "ages = [1, 8]",
        "subdivisions = 36": "subdivisions = 8",
        "samples = 15": "samples = 5",
        "share_aged = 0.05\nstaged = true": "share_aged = 0.2\nstaged = true\nweighed = true",
        "replicates = 100": "replicates = 4",
        'methods = ["widened", "percentile"]': 'methods = ["percentile"]',
    }.items():
        assert old in text
        text = text.replace(old, new)
    study = folder / "study.toml"
    study.write_text(text, "utf-8")
    gadgetboot.simulate(study, out=folder, settings=FINE)
    gadgetboot.ingest(study)
    return study


def make_by_hand(folder, study, **tables):
    """Ingest tables given as CSV text, under a study that has only to add its own tables."""
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text("\n".join(text.split()) + "\n", "utf-8")
    path = folder / "study.toml"
    path.write_text('[[source]]\nname = "all"\nfiles = "*.csv"\n' + study, "utf-8")
    with warnings.catch_warnings(action="ignore"):
        gadgetboot.ingest(path)
    return path


def extraction_of(study, **settings):
    """Settings are written with __ for the dot."""
    settings = {key.replace("__", "."): value for key, value in settings.items()}
    return gather(load_study(study, settings=settings))


def full_data(extraction, index=0):
    return observe(extraction.data_sets[index], extraction.units.full_data())


def tables_of(folder):
    """Every table of a run, to the last digit, but for the timings."""
    tables = {path.name: path.read_text() for path in folder.glob("*.csv")}
    tables["replicates.csv"] = (
        pd.read_csv(folder / "replicates.csv", dtype=str).drop(columns="cpu_seconds").to_csv()
    )
    return tables
