"""Samples drawn from the true stock, with patchy density and fish size.

The count at length l in a sample is Poisson, with the mean

    q × tow duration × selection(l) × N(l) × E_subdivision(l) × E_visit(l) × E_sample(l)

A visit is one fleet in one subdivision in one step. Age and maturity given length are the stock's.
"""

import numpy as np
import pandas as pd

from gadgetboot.core.arrays import Floats, Integers
from gadgetboot.core.errors import InputError, suggest
from gadgetboot.models.agelength.population import BIOMASS, NUMBERS
from gadgetboot.simulation import ring
from gadgetboot.simulation.patchiness import Patchiness
from gadgetboot.simulation.truth import Truth
from gadgetboot.study.model import Fleet, Stock
from gadgetboot.study.simulation import Sampling, Simulation
from gadgetboot.study.study import Study

FEWEST_EXPECTED = 1e-9  # fish in a row of data without noise


def area_of_each(study: Study, subdivisions: list[str]) -> Integers:
    """The area of each subdivision, or −1."""
    areas = np.full(len(subdivisions), -1)
    for index, members in enumerate(study.require_scale().areas.values()):
        for name in subdivisions if members == "all" else members:
            if name not in subdivisions:
                problem = f"the simulation has no subdivision '{name}'"
                raise InputError(study.place("scale.areas"), problem, suggest(name, subdivisions))
            areas[subdivisions.index(name)] = index
    return areas


class Sea:
    """The subdivisions, their lasting effects, and the random numbers of one data set."""

    def __init__(self, study: Study, simulation: Simulation, truth: Truth) -> None:
        self.study, self.simulation, self.truth = study, simulation, truth
        self.calendar = truth.model.calendar
        self.random = np.random.default_rng(simulation.seed)
        self.subdivisions = ring.names(simulation.subdivisions)
        self.area_of = area_of_each(study, self.subdivisions)
        self.patchiness = {
            stock.name: Patchiness(
                simulation, study.require_scale().grid(stock.lengths), self.random
            )
            for stock in study.stock
        }

    def visit(self, fleet: Fleet, plan: Sampling) -> pd.DataFrame:
        """When and where the samples are taken. Without noise, one stands for all of a visit."""
        noise = self.simulation.noise
        first, last = plan.years or (self.calendar.first_year, self.calendar.last_year)
        quarterly = plan.per == "quarter" and not fleet.month
        samples = pd.MultiIndex.from_product(
            [
                [year for year in self.calendar.years if first <= year <= last],
                [fleet.month] if fleet.month else [1, 4, 7, 10] if quarterly else [1],
                np.flatnonzero(self.area_of >= 0),
                range(plan.samples if noise else 1),
            ],
            names=["year", "month", "subdivision", "repeat"],
        ).to_frame(index=False)
        if samples.empty:
            problem = f"the years of {fleet.name} lie outside the study's"
            raise InputError(
                self.study.place("simulation.sampling"), problem, "Change one or the other."
            )
        count = len(samples)
        if noise and not fleet.month:
            samples["month"] += self.random.integers(3 if quarterly else 12, size=count)
        dates = samples[["year", "month"]].assign(day=self.random.integers(1, 29, count))
        places = ring.positions(
            samples["subdivision"].to_numpy(), len(self.subdivisions), self.random
        )
        hours = self.random.uniform(*plan.tow_hours, count).round(2).clip(0.01)
        seasons = np.array([self.calendar.season_of(month) - 1 for month in range(1, 13)])
        return pd.DataFrame(
            {
                "sample": np.arange(1, count + 1),
                "date": pd.to_datetime(dates),
                "latitude": places[:, 1],
                "longitude": places[:, 0],
                **labels_of(fleet),
                "effort": hours if noise else plan.samples * np.mean(plan.tow_hours),
                "step": (samples["year"] - self.calendar.first_year) * self.calendar.seasons
                + seasons[samples["month"] - 1],
                "subdivision": samples["subdivision"],
                "area": self.area_of[samples["subdivision"]],
            }
        )

    def catch(
        self, name: str, stock: Stock, fleet: Fleet, plan: Sampling, samples: pd.DataFrame
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The tables of lengths and of aged fish of one species."""
        numbers, biomass, selection = self._stock(name, stock)
        step, area, subdivision = (
            samples[column].to_numpy() for column in ("step", "area", "subdivision")
        )
        # An area's fish are spread over its subdivisions.
        density = (numbers.sum(axis=(3, 4)) * selection)[step, area] / np.bincount(
            self.area_of + 1
        )[area + 1, None]
        totals = pd.Series(density.sum(axis=1))
        typical = (
            totals.mean() if fleet.month else totals.groupby(step).transform("mean").to_numpy()
        )
        tows = samples["effort"].to_numpy() / np.mean(plan.tow_hours)
        expected = density * (plan.mean_fish * tows / np.maximum(typical, 1e-300))[:, None]
        if self.simulation.noise:
            expected *= self.patchiness[stock.name].of_samples(step, subdivision, bool(fleet.month))
        caught = self.random.poisson(expected) if self.simulation.noise else expected
        aged = (
            self.random.binomial(caught.astype(int), plan.share_aged)
            if self.simulation.noise
            else caught * plan.share_aged
        )

        grid = self.study.require_scale().grid(stock.lengths)
        row, group = np.nonzero(caught > FEWEST_EXPECTED)
        common = {"species": stock.species_name, "resolution": grid.width}
        lengths = pd.DataFrame(
            {"sample": row + 1, "length": grid.limits[group], "count": caught[row, group], **common}
        )

        row, group = np.nonzero(aged > FEWEST_EXPECTED)
        shares = numbers[step[row], area[row], group].reshape(len(row), numbers[0, 0, 0].size)
        shares = shares / shares.sum(axis=1, keepdims=True)
        counts = (
            self.random.multinomial(aged[row, group].astype(int), shares)
            if self.simulation.noise
            else aged[row, group, None] * shares
        )
        which, kind = np.nonzero(counts > FEWEST_EXPECTED)
        row, group = row[which], group[which]
        stage, age = np.divmod(kind, numbers.shape[-1])
        cell = (step[row], area[row], group, stage, age)
        is_staged = plan.staged and numbers.shape[3] == 2
        fish = {
            "sample": row + 1,
            "length": grid.limits[group],
            "age": age,
            "weight": (biomass[cell] / numbers[cell]).round(4).clip(1e-4)
            if plan.weighed
            else np.nan,
            "mature": stage if is_staged else np.nan,
            "count": counts[which, kind],
        }
        return lengths, pd.DataFrame(fish | common)

    def subdivision_in(self, area: int, which: int = 0) -> str:
        members = np.flatnonzero(self.area_of == area)
        return self.subdivisions[int(members[which % len(members)])]

    def lognormal(self, log_sd: float, *shape: int) -> Floats:
        """Factors with the mean 1, which are all 1 without noise."""
        log_sd = log_sd if self.simulation.noise else 0.0
        return self.random.lognormal(-(log_sd**2) / 2, log_sd, shape)

    def _stock(self, name: str, stock: Stock) -> tuple[Floats, Floats, Floats]:
        """Numbers and biomass by (step, area, length, stage, age from 0), and selection by length."""
        model, engine = self.truth.model, self.truth.engine
        stages = [
            index for index, own in enumerate(model.stocks) if own.species == stock.species_name
        ]
        groups = model.stocks[stages[0]].lengths.size
        fish = np.zeros(
            (2, self.calendar.steps, len(model.areas), groups, len(stages), stock.ages[1] + 1)
        )
        for stage, index in enumerate(stages):
            ages = model.stocks[index].ages
            own = engine.start[:, index, :, : len(ages), :, :groups]
            fish[..., stage, ages.start :] = own.transpose(3, 0, 1, 4, 2)
        selection = engine.fleets.suitability.value[model.fleet_index(name), stages[0], :groups]
        return fish[NUMBERS], fish[BIOMASS], selection


def labels_of(fleet: Fleet) -> dict[str, str]:
    """What marks a fleet's samples, so that its own selection finds them."""
    chosen = {key: values[0] for key, values in fleet.filters().items() if key != "source"}
    return {"sampling_type": fleet.name, **chosen}
