"""Catch-at-age studies for tests: the example, and Coleraine's assessment of Icelandic cod."""

import numpy as np
import pandas as pd

from gadgetboot.study.load import load_study
from gadgetboot.workflows.opening import open_study

SIX = ["Bcurrent", "ucurrent", "Depletion", "MSY", "Bcurrent/BMSY", "Surplus"]


def problem_of(study, settings=None, data=None):
    return open_study(load_study(study, data, settings)).job().problem


def start_of(problem):
    return np.array([parameter.value for parameter in problem.parameters])


def long_by_age(wide, key, value):
    rows = wide.filter(regex=f"^({key}|age)").melt(key, var_name="age", value_name=value)
    return rows.assign(age=rows["age"].str.removeprefix("age"))


def make_icelandic_study(folder, reference):
    for name, source, value in (
        ("fleet", "commercial_proportions", "proportion"),
        ("survey", "survey_proportions", "proportion"),
        ("weights", "weight_at_age", "weight"),
    ):
        rows = long_by_age(pd.read_csv(reference / f"{source}.csv"), "year", value)
        rows.to_csv(folder / f"{name}.csv", index=False)
    parameters = [
        f"{p.parameter} = {{ start = {p.start}, lower = {p.lower}, upper = {p.upper} }}"
        if p.estimated
        else f"{p.parameter} = {p.value}"
        for p in pd.read_csv(reference / "expected_parameters.csv").itertuples()
    ]
    text = f"""
        [catch_at_age]
        species = "cod"
        ages = [1, 10]
        weights = "weights.csv"
        maturity = [0, 0, 0, 1, 1, 1, 1, 1, 1, 1]
        landings = {{ file = '{reference / "landings.csv"}', column = "landings_t" }}
        index = '{reference / "survey_index.csv"}'
        fleet_ages = "fleet.csv"
        survey_ages = "survey.csv"
        survey_sample_size = 30
        recruitment_sd = 1
        initial_sd = 0.5
        [fit]
        weighting = "fixed"
        [parameters]
    """
    (folder / "study.toml").write_text(text + "\n".join(parameters), "utf-8")
    return folder / "study.toml"
