"""An opened model and its [montecarlo] table, made into a job."""

import dataclasses
from collections.abc import Callable, Collection
from functools import partial

from gadgetboot.assembly.by_age import derived_by_age
from gadgetboot.assembly.inputs.age_length import AgeLengthInputs
from gadgetboot.assembly.inputs.catch_at_age import CatchAtAgeInputs
from gadgetboot.assembly.inputs.drawing import InputSets
from gadgetboot.assembly.inputs.named import ModelInputs
from gadgetboot.assembly.inputs.vpa import VpaInputs
from gadgetboot.core.description import Description
from gadgetboot.core.errors import InputError
from gadgetboot.core.problem import Problem, Rows
from gadgetboot.extraction.units import describe
from gadgetboot.models.agelength.problem import AgeLengthProblem
from gadgetboot.models.catchatage.problem import CatchAtAgeProblem
from gadgetboot.models.vpa.description import Vpa
from gadgetboot.models.vpa.problem import VpaProblem
from gadgetboot.runs.folder import Record
from gadgetboot.runs.montecarlo import Formulation, MonteCarloJob
from gadgetboot.study import montecarlo as tables
from gadgetboot.study.load import override, validate
from gadgetboot.study.montecarlo import MonteCarlo
from gadgetboot.study.study import Study
from gadgetboot.workflows.opening import Opened, open_model, open_study, refuse_bca
from gadgetboot.workflows.running import resampling_labels, study_and_units

_WORDS = {
    "natural_mortality": "natural mortality",
    "age_proportions": "age proportions",
    "parameters": "fixed parameters",
}


def checked_options(opened: Opened, main: str | None, params: str | None) -> MonteCarlo:
    """A formulation of a Gadget2 folder takes the command's files where it names none."""
    options, place = opened.settings.montecarlo, f"{opened.path}, montecarlo"
    if not (options.rules or options.spatial or len(options.formulation) > 1):
        remedy = "Give one in [montecarlo], or for example --set montecarlo.catch.cv=0.1"
        raise InputError(place, "no input has a distribution", remedy)
    refuse_bca(opened)
    if options.spatial and opened.study_model is None:
        problem = "this model's data hold no subdivisions to resample"
        raise InputError(f"{place}.spatial", problem, "Remove it.")
    years = _years_of(opened)
    if options.base_year is not None and options.base_year not in years:
        remedy = f"Give one from {years[0]} to {years[-1]}."
        raise InputError(f"{place}.base_year", "it is not a year of the model", remedy)
    formulations = [
        each.model_copy(update={"main": each.main or main, "params": each.params or params})
        for each in options.formulation
    ]
    return options.model_copy(update={"formulation": formulations})


class Mixture:
    def __init__(self, opened: Opened, options: MonteCarlo) -> None:
        self._opened, self._options = opened, options
        self.base_year = options.base_year or _years_of(opened)[0]
        self.other_data: dict[str, str] = {}  # the hashes of formulations with data of their own
        base = self._formulation(opened)
        formulations = []
        for each in options.formulation:
            try:
                own = self._open(each)
                made = base if own is opened else self._formulation(own)
            except InputError as error:
                place = f"{opened.path}, montecarlo.formulation.{each.name}"
                inner = error.place.removeprefix(f"{opened.path}, ").removeprefix("--set ")
                raise InputError(place, f"{inner}: {error.problem}", error.remedy) from None
            if own.input_hash != opened.input_hash:
                self.other_data[each.name] = own.input_hash
            formulations.append(
                dataclasses.replace(made, name=each.name, probability=each.probability)
            )
        self.job = MonteCarloJob(options, base, tuple(formulations or [base]))

    def record(self) -> Record:
        opened, options = self._opened, self._options
        drawn = [_WORDS.get(source, source) for source in options.rules]
        how = [f"{', '.join(drawn)} drawn from distributions"] if drawn else []
        labels: Record = {"weighting": opened.weighting}
        if options.spatial:
            how.append(describe(opened.study.bootstrap))
            labels |= resampling_labels(opened)
            labels["held_fixed"] = [
                name for name in labels["held_fixed"] if not (options.catch and "landings" in name)
            ]
        record = opened.record(
            "montecarlo",
            seed=options.seed,
            resampling="; ".join(how),
            base_year=self.base_year,
            **labels,
        )
        record.setdefault("summary_age", record["reference_age"])
        record["settings"]["montecarlo"] = options.recorded()
        if self.other_data:
            record["settings"]["montecarlo"]["other_data"] = self.other_data
        return record

    def draws_of(self, number: int) -> Rows:
        study, units = study_and_units(self._opened)
        return units.rows(units.draw(self._options.seed, number, how=study.bootstrap.draw))

    def _formulation(self, opened: Opened) -> Formulation:
        options, counts = self._options, None
        if options.spatial:
            study, units = study_and_units(opened)
            counts = partial(units.draw, options.seed, how=study.bootstrap.draw)
        job = opened.job(counts=counts)
        model = _inputs_of(job.problem, options.rules)
        inputs = InputSets(model, opened.full_data, options, f"{opened.path}, montecarlo")
        job = dataclasses.replace(job, problem=model.problem, derived=derived_by_age)
        return Formulation("", 1.0, inputs, job)

    def _open(self, formulation: tables.Formulation) -> Opened:
        opened, files = self._opened, (formulation.main, formulation.params)
        if not (formulation.set or any(files)):
            return opened
        given = override(
            opened.settings.model_dump(exclude_unset=True, by_alias=True), formulation.set
        )
        if not isinstance(opened.settings, Study):
            other = open_model(opened.path, None, given, *files)
        elif any(files):
            problem = "they name the files of a Gadget2 folder"
            raise InputError("main and params", problem, "For a study, give `set`.")
        else:
            study = validate(Study, given, opened.path)
            study._path, study._data_folder = opened.study.path, opened.study.data_folder
            other = open_study(study)
        if type(other.description) is not type(opened.description):
            raise InputError(
                "set", "it makes another kind of model", "Give that a study of its own."
            )
        if _years_of(other) != _years_of(opened):
            problem = "it changes the years, which formulations must share to be pooled"
            raise InputError("set", problem, "Keep the study's years.")
        if _summarised(other) != _summarised(opened):
            problem = "it changes the species, the first age or the summary age, which are pooled"
            raise InputError("set", problem, "Keep the study's, and state vpa.summary_age.")
        return other


def replicate_problems(opened: Opened, record: Record) -> Callable[[int], Problem]:
    """What each replicate of a run was fitted to, with its own inputs and formulation."""
    mixture = Mixture(opened, MonteCarlo.from_record(record["settings"]["montecarlo"]))
    if mixture.other_data != record["settings"]["montecarlo"].get("other_data", {}):
        problem = "the data of a formulation have changed since this run"
        raise InputError(
            opened.path, problem, "Run `gadgetboot montecarlo` again, in a new folder."
        )
    return mixture.job.problem_of


def _inputs_of(problem: Problem, sources: Collection[str]) -> ModelInputs:
    if isinstance(problem, CatchAtAgeProblem):
        return CatchAtAgeInputs(problem)
    if isinstance(problem, VpaProblem):
        return VpaInputs(problem)
    assert isinstance(problem, AgeLengthProblem)
    return AgeLengthInputs(problem, sources)


def _summarised(opened: Opened) -> tuple[str, int, int] | None:
    """What a VPA's recruitment and summary F are of."""
    model = opened.description
    return (model.species, model.ages.start, model.summary_age) if isinstance(model, Vpa) else None


def _years_of(opened: Opened) -> range:
    model = opened.description
    return model.calendar.years if isinstance(model, Description) else model.years
