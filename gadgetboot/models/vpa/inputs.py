"""One input set made ready for the kernels, with what follows from it before any calibration."""

from functools import cached_property

import numpy as np

from gadgetboot.core.arrays import Flags, Floats
from gadgetboot.models.vpa import engine
from gadgetboot.models.vpa.description import CATCH, INDICES, NO_MEAN_F, STARTING_F, Vpa, f_name
from gadgetboot.models.vpa.separable import SeparableFit, fit_separable
from gadgetboot.models.vpa.state import (
    FIXED,
    Terminal,
    needs_a_catch,
    pack_cohorts,
    pack_tuning,
)


class Inputs:
    def __init__(self, model: Vpa, data: dict[str, Floats]) -> None:
        self.model, self.data = model, data
        self.cohorts, self.tuning = pack_cohorts(model, data), pack_tuning(model, data)
        self.used = ~np.isnan(self.tuning.observed)  # (index, year)
        self.counts = self.used.sum(axis=1)
        self.left_out = (~np.isnan(data[INDICES])).sum(axis=1) - self.counts

    @property
    def floored(self) -> Flags:
        """(year, age): the zero catches for which the floor stands somewhere."""
        cells = needs_a_catch(self.model)
        if self.model.separable:
            cells[-self.model.separable.last_years :] = True
        zeros: Flags = self.data[CATCH] == 0
        return cells & zeros

    @cached_property
    def separable(self) -> SeparableFit | None:
        model = self.model
        if model.separable is None:
            return None
        window = np.s_[-model.separable.last_years :, :-1]
        catch = self.data[CATCH][window]
        catch = np.where(catch == 0, model.catch_floor, catch)
        return fit_separable(model.separable, model.ages.start, catch, self.cohorts.natural[window])

    @cached_property
    def selectivity(self) -> Floats:
        """(age,): the last year's F over that of the recruited age, if only that were estimated."""
        rules, first = self.model.last_year, self.model.ages.start
        recruited = rules.recruited_age - first
        selectivity = np.ones(len(self.model.ages))
        if rules.selectivity is not None:
            selectivity = np.array(rules.selectivity) / rules.selectivity[recruited]
        elif self.separable is not None:
            own = self.separable.selectivity
            selectivity[:recruited] = own[:recruited] / own[recruited]
        for age, followed, factor in rules.multiples:
            selectivity[age - first] = factor * selectivity[followed - first]
        return selectivity

    @cached_property
    def terminal(self) -> Terminal:
        """How the estimated parameters give the last year's F."""
        model, rules = self.model, self.model.last_year
        follows, factors = np.full(len(model.ages), FIXED), self.selectivity.copy()
        if rules.mean_of_years:
            self.cohorts.fishing[-1] = STARTING_F
            if not engine.settle_on_the_mean(self.cohorts, rules.mean_of_years):
                raise ArithmeticError(NO_MEAN_F)
            return Terminal(follows, self.cohorts.fishing[-1].copy())
        parameters = {parameter.name: parameter for parameter in model.parameters}
        estimated = [parameter.name for parameter in model.parameters if parameter.estimated]
        multiples = {age: (followed, factor) for age, followed, factor in rules.multiples}
        for place, age in enumerate(model.ages):
            followed, factors[place] = (
                (age, 1.0)
                if f_name(age) in parameters
                else multiples.get(age, (rules.recruited_age, factors[place]))
            )
            parameter = parameters[f_name(followed)]
            if parameter.estimated:
                follows[place] = estimated.index(parameter.name)
            else:
                factors[place] *= parameter.value
        return Terminal(follows, factors)

    def run(self, point: Floats) -> Floats:
        """Leave the stock and the indices' fit in `cohorts` and `tuning`, and return the residuals
        of the stabilising terms."""
        tuning, terminal = self.tuning, self.terminal
        residuals = np.zeros((len(self.model.ages) + 1) * len(self.model.years))
        count = engine.evaluate(self.cohorts, tuning, terminal, np.log(point), residuals)
        numbers = self.cohorts.numbers
        if not np.isfinite(numbers).all():
            year, age = np.argwhere(~np.isfinite(numbers))[-1]
            cell = f"age {self.model.ages[age]} in {self.model.years.start + year}"
            raise ArithmeticError(f"the catches give no finite number of fish of {cell}")
        return residuals[:count]
