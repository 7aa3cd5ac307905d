"""The reference VPAs as study files, whose data folder is that of the case."""

from pathlib import Path

EAST_BLUEFIN_2010 = """
[vpa]
species = "bluefin"
catch = "catch_at_age.csv"
natural_mortality = "biology.csv"
maturity = "biology.csv"
stock_weights = "spawning_weight_at_age.csv"
spawning_time = 0.5
plus_group = { ratio = "f_ratio.csv" }
last_year = { estimate = [1, 2, 3, 4, 5, 6, 7, 8, 9] }
residuals = "log"
selectivity_change = { last_years = 2, sd = 0.5 }
recruitment_change = { last_years = 1, sd = 0.5 }
indices = "indices.csv"

[[vpa.index]]
name = "ESP_MAR_Trap"
ages = [6, 10]
fleet_catch = "index_partial_catch.csv"

[[vpa.index]]
name = "ESP_BB_2"
ages = [2, 2]

[[vpa.index]]
name = "ESP_BB_3"
ages = [3, 3]

[[vpa.index]]
name = "JLL_EastMed"
ages = [6, 10]
fleet_catch = "index_partial_catch.csv"

[[vpa.index]]
name = "ESP_BB_hist"
ages = [2, 3]
biomass = true
body_weights = "index_weight_at_age.csv"
fleet_catch = "index_partial_catch.csv"

[[vpa.index]]
name = "NOR_PS"
ages = [10, 10]
biomass = true
body_weights = "index_weight_at_age.csv"

[[vpa.index]]
name = "JP_LL_NEA"
ages = [4, 10]
timing = 0.08333333333
fleet_catch = "index_partial_catch.csv"

[fit]
weighting = "fixed"

[parameters]
"F.*" = { lower = 0.01, upper = 5 }
"F.1" = { start = 0.02, lower = 0.01, upper = 5 }
"F.7" = { lower = 0.05, upper = 3 }
"F.8" = { lower = 0.005, upper = 5 }
"F.9" = { lower = 0.05, upper = 3 }
"""

MED_SWORDFISH = """
[vpa]
species = "swordfish"
catch = "catch_at_age.csv"
natural_mortality = 0.2
maturity = "biology.csv"
stock_weights = { file = "biology.csv", column = "stock_weight_kg" }
catch_weights = "catch_weight_at_age.csv"
last_year = { estimate = 3, selectivity = [0.009, 0.269, 0.907, 1] }
indices = "indices.csv"
index = [
    { name = "SPLL", ages = [2, 9], biomass = true, timing = 0.5 },
    { name = "GRLL", ages = [2, 9], biomass = true, timing = 0.5 },
    { name = "ITLL", ages = [2, 9], biomass = true, timing = 0.5 },
    { name = "MODN", ages = [2, 9], biomass = true, timing = 0.5 },
]
"""

FRASYR_PMA = """
[vpa]
species = "pma"
catch = "catch_at_age.csv"
natural_mortality = 0.5
maturity = "maturity_at_age.csv"
stock_weights = "weight_at_age.csv"
pope = true
last_year = { mean_of_years = 3 }
"""

NORTH_SEA_COD = """
[scale]
years = [2004, 2016]
areas = { north_sea = "all" }

[[data]]
name = "catch"
species = "cod"
kind = "catch_at_age"

[[data]]
name = "q1"
species = "cod"
kind = "index_at_age"
sampling_type = "NS-IBTS Q1"
month = 2
ages = [1, 6]

[[data]]
name = "q3"
species = "cod"
kind = "index_at_age"
sampling_type = "NS-IBTS Q3"
month = 8
ages = [1, 6]

[vpa]
species = "cod"
catch = { data = "catch" }
natural_mortality = { file = "catch/wgnssk2019_at_age.csv", column = "m" }
catch_weights = { file = "catch/wgnssk2019_at_age.csv", column = "catch.wt" }
stock_weights = { file = "catch/wgnssk2019_at_age.csv", column = "stock.wt" }
maturity = { file = "catch/wgnssk2019_at_age.csv", column = "mat" }
residuals = "log"
summary_age = 2
separable = { last_years = 6, reference_age = 3, last_f = 0.4, oldest_selectivity = 1 }
last_year = { estimate = [1, 2, 3, 4] }
index = [
    { name = "q1", values = { data = "q1" }, ages = [1, 5] },
    { name = "q3", values = { data = "q3" }, ages = [1, 4] },
]
"""

STUDIES = {
    "east_bluefin_2010": EAST_BLUEFIN_2010,
    "med_swordfish": MED_SWORDFISH,
    "frasyr_pma": FRASYR_PMA,
}


def reference_study(case: str, shared: Path, folder: Path) -> tuple[Path, Path]:
    """The study file, written in `folder`, and what to give as `data`."""
    study = folder / f"{case}.toml"
    study.write_text(STUDIES[case], encoding="utf-8")
    return study, shared / "reference" / "catch_at_age" / case


def north_sea_vpa(study: Path) -> Path:
    """Beside an ingested north_sea_cod: a VPA of its catch at age, tuned to both surveys."""
    sources = study.read_text(encoding="utf-8").partition("[scale]")[0]
    path = study.with_name("vpa.toml")
    path.write_text(sources + NORTH_SEA_COD, encoding="utf-8")
    return path
