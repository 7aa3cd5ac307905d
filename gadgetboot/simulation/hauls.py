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
from gadgetboot.simulation.truth import Truth
from gadgetboot.study.model import Fleet, Stock
from gadgetboot.study.simulation import Effect, Sampling, Simulation
from gadgetboot.study.study import Study

RawTables = dict[str, dict[str, pd.DataFrame]]  # by fleet, then by table
_FEWEST_EXPECTED = 1e-9  # fish in a row of data without noise


def draw_samples(study: Study, simulation: Simulation, truth: Truth) -> RawTables:
    sea = _Sea(study, simulation, truth)
    tables: RawTables = {fleet.name: {} for fleet in study.fleet}
    for plan in simulation.sampling:
        fleet = study.fleet_named(plan.fleet, "simulation.sampling")
        if tables[fleet.name]:
            problem = f"two entries sample the fleet {fleet.name}"
            raise InputError(study.place("simulation.sampling"), problem, "Keep one.")
        samples = sea.visit(fleet, plan)
        catches = [
            sea.catch(name, stock, fleet, plan, samples)
            for name, (own, stock) in study.catches().items()
            if own is fleet
        ]
        tables[fleet.name] = {
            "samples": samples.drop(columns=["step", "subdivision", "area"]),
            "lengths": pd.concat(lengths for lengths, _ in catches),
            "fish": pd.concat(fish for _, fish in catches),
        }
    for fleet in study.fleet:
        if not fleet.month:
            tables[fleet.name]["landings"] = sea.landings(fleet)
    return tables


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


class _Sea:
    def __init__(self, study: Study, simulation: Simulation, truth: Truth) -> None:
        self.study, self.simulation, self.truth = study, simulation, truth
        self.calendar = truth.model.calendar
        self.random = np.random.default_rng(simulation.seed)
        self.subdivisions = ring.names(simulation.subdivisions)
        self.area_of = area_of_each(study, self.subdivisions)
        self.subdivision_effects = {
            stock.name: self._effects(
                simulation.effects.subdivision, simulation.subdivisions, stock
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
        return pd.DataFrame(
            {
                "sample": np.arange(1, count + 1),
                "date": pd.to_datetime(dates).dt.strftime("%Y-%m-%d"),
                "latitude": places[:, 1],
                "longitude": places[:, 0],
                **_labels(fleet),
                "effort": hours if noise else plan.samples * np.mean(plan.tow_hours),
                "step": [
                    self.calendar.step(year, self.calendar.season_of(month))
                    for year, month in zip(samples["year"], samples["month"], strict=True)
                ],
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
            effects = self.simulation.effects
            visits, visit = np.unique(
                step * len(self.subdivisions) + subdivision, return_inverse=True
            )
            expected *= self.subdivision_effects[stock.name][subdivision]
            expected *= self._effects(effects.visit, len(visits), stock)[visit]
            expected *= self._effects(effects.sample, len(samples), stock)
        caught = self.random.poisson(expected) if self.simulation.noise else expected
        aged = (
            self.random.binomial(caught.astype(int), plan.share_aged)
            if self.simulation.noise
            else caught * plan.share_aged
        )

        grid = self.study.require_scale().grid(stock.lengths)
        row, group = np.nonzero(caught > _FEWEST_EXPECTED)
        common = {"species": stock.species_name, "resolution": grid.width}
        lengths = pd.DataFrame(
            {"sample": row + 1, "length": grid.limits[group], "count": caught[row, group], **common}
        )

        row, group = np.nonzero(aged > _FEWEST_EXPECTED)
        shares = numbers[step[row], area[row], group].reshape(len(row), -1)
        shares = shares / shares.sum(axis=1, keepdims=True)
        counts = (
            self.random.multinomial(aged[row, group].astype(int), shares)
            if self.simulation.noise
            else aged[row, group, None] * shares
        )
        which, kind = np.nonzero(counts > _FEWEST_EXPECTED)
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

    def landings(self, fleet: Fleet) -> pd.DataFrame:
        """By month. With several areas, an area's are placed in its first subdivision."""
        rows = []
        labels = {key: value for key, value in _labels(fleet).items() if key != "sampling_type"}
        for name, (own, stock) in self.study.catches().items():
            by_year = self.truth.landings[name] if own is fleet else np.zeros((0, 0))
            for (position, area), kilograms in np.ndenumerate(by_year):
                first = self.subdivisions[list(self.area_of).index(area)]
                place = {"subdivision": first} if by_year.shape[1] > 1 else {}
                when = {"species": stock.species_name, "year": self.calendar.years[position]}
                rows += [
                    {
                        **when,
                        "month": month,
                        **labels,
                        **place,
                        "tonnes": round(kilograms / 12_000, 6),
                    }
                    for month in range(1, 13)
                ]
        return pd.DataFrame(rows)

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
        selection = engine.fleets.suitability.value[
            model.fleet_index(name), stages[0], :groups
        ]
        return fish[NUMBERS], fish[BIOMASS], selection

    def _effects(self, effect: Effect, count: int, stock: Stock) -> Floats:
        """E(l) = exp(d·a + t·b·z − (d² + t²z²)/2), with a and b standard normal and z the length's
        deviation, kept within ±2. Its mean is 1 at every length."""
        effects = self.simulation.effects
        lengths = np.array(self.study.require_scale().grid(stock.lengths).midpoints)
        tilt = effect.size * np.clip(
            (lengths - effects.typical_length) / effects.length_spread, -2, 2
        )
        a, b = self.random.standard_normal((2, count, 1))
        values: Floats = np.exp(effect.density * a + tilt * b - (effect.density**2 + tilt**2) / 2)
        return values


def _labels(fleet: Fleet) -> dict[str, str]:
    """What marks a fleet's samples, so that its own selection finds them."""
    chosen = {key: values[0] for key, values in fleet.filters().items() if key != "source"}
    return {"sampling_type": fleet.name, **chosen}
