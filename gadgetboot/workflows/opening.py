"""What the verbs that run a model share: opening it, and closing its run."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from gadgetboot.assembly.catch_at_age import SampledAges, assemble_ages, input_hash
from gadgetboot.assembly.components import component_names
from gadgetboot.assembly.study_model import StudyModel, assemble
from gadgetboot.assembly.vpa import assemble_vpa, vpa_hash
from gadgetboot.assembly.vpa_sampled import SampledVpa
from gadgetboot.core.arrays import Floats
from gadgetboot.core.description import Description
from gadgetboot.core.errors import InputError, holding_warnings, suggest, warn
from gadgetboot.core.observations import Observations
from gadgetboot.core.problem import Problem
from gadgetboot.extraction.extraction import Extraction
from gadgetboot.extraction.gather import gather
from gadgetboot.fitting.weighting import Scheme
from gadgetboot.formats.gadget.folder import read_folder
from gadgetboot.models.agelength.problem import AgeLengthProblem
from gadgetboot.models.catchatage.problem import CatchAtAgeProblem
from gadgetboot.models.catchatage.state import CatchAtAge
from gadgetboot.models.vpa.description import Vpa
from gadgetboot.models.vpa.problem import VpaProblem
from gadgetboot.runs.folder import Record, new_record
from gadgetboot.runs.job import Job
from gadgetboot.simulation.scenarios import Scenario, scenarios_of
from gadgetboot.study.load import PathLike, Settings, load_study, override, validate
from gadgetboot.study.methods import FolderSettings
from gadgetboot.study.origin import origin_of
from gadgetboot.study.study import Study


@dataclass(frozen=True)
class Opened:
    """A study or a Gadget2 folder, ready to run."""

    path: Path
    settings: Study | FolderSettings
    description: Description | CatchAtAge | Vpa
    full_data: Observations
    input_hash: str
    warnings: list[str]
    study_model: StudyModel | SampledAges | SampledVpa | None = None  # if from a warehouse
    files: dict[str, str | None] = field(default_factory=dict)  # a folder's --main and --params

    @property
    def study(self) -> Study:
        assert isinstance(self.settings, Study)
        return self.settings

    @property
    def weighting(self) -> str:
        """The catch-at-age model has one way to estimate weights: it refits until they settle.
        A VPA's own way is staged."""
        chosen = self.settings.fit.weighting
        if isinstance(self.description, Vpa):
            return chosen if chosen in ("fixed", "joint") else "staged"
        return "joint" if isinstance(self.description, CatchAtAge) and chosen != "fixed" else chosen

    def job(self, fitted: bool = True, counts: Callable[[int], Floats] | None = None) -> Job:
        """`counts` says how often each unit counts in a replicate; without it there is only one."""
        model, age = self.description, self.settings.results.reference_age
        problem: Problem
        if isinstance(model, Vpa):
            problem = VpaProblem(model, self.full_data, age)
        elif isinstance(model, CatchAtAge):
            problem = CatchAtAgeProblem(model, self.full_data, age)
        else:
            problem = AgeLengthProblem(model, self.full_data, age)
        source: Callable[[int], Observations] = {0: self.full_data}.__getitem__
        if counts and self.study_model:
            source = partial(self.study_model.observations_of, counts)
        return Job(problem, source, self._scheme(problem) if fitted else None)

    def record(self, kind: str, **more: Any) -> Record:
        settings = self.settings.settings_that_matter()
        reference_age = self.settings.results.reference_age
        if isinstance(self.description, CatchAtAge):
            more["model_kind"] = "catch_at_age"
        if isinstance(self.description, Vpa):
            model = self.description
            more |= {"model_kind": "vpa", "summary_age": model.summary_age}
            if kind in ("bootstrap", "jackknife") and self.study.vpa:
                more["held_fixed"] = [
                    *more.get("held_fixed", ()),
                    *self.study.vpa.given_as_they_are,
                ]
            if self._vpa_cv_floor:
                settings.setdefault("fit", {})["index_cv_floor"] = self._vpa_cv_floor
        return new_record(
            kind,
            self.path,
            settings,
            self.input_hash,
            reference_age=reference_age,
            warnings=self.warnings,
            origin=origin_of(self.settings) if isinstance(self.settings, Study) else self.files,
            **more,
        )

    @property
    def _vpa_cv_floor(self) -> float:
        """Its published weighting has no floor, so it takes only one that the study sets."""
        fit = self.settings.fit
        return fit.index_cv_floor if "index_cv_floor" in fit.model_fields_set else 0.0

    def _scheme(self, problem: Problem) -> Scheme:
        """`fit.groups` may name components, or whole data sets."""
        fit = self.settings.fit
        members = {term.name: [term.name] for term in problem.terms if term.group}
        for data_set in self.study_model.extraction.data_sets if self.study_model else ():
            members[data_set.name] = component_names(data_set)
        for group, names in fit.groups.items():
            for name in sorted(set(names) - set(members)):
                place, problem_text = (
                    f"{self.path}, fit.groups.{group}",
                    f"there is no data set '{name}'",
                )
                raise InputError(place, problem_text, suggest(name, members))
        groups = {
            g: [part for name in names for part in members[name]] for g, names in fit.groups.items()
        }
        group_of: dict[str, str] = {}
        for group, part in ((group, part) for group, parts in groups.items() for part in parts):
            if group_of.setdefault(part, group) != group:
                place = f"{self.path}, fit.groups.{group}"
                problem_text = f"'{part}' is in the group '{group_of[part]}' too"
                raise InputError(place, problem_text, "Keep it in one of them.")
        frozen = isinstance(self.settings, Study) and self.settings.bootstrap.weights == "frozen"
        options = fit.model_dump(exclude={"groups"})
        if isinstance(self.description, Vpa):
            options |= {"weighting": self.weighting, "index_cv_floor": self._vpa_cv_floor}
        return Scheme(**options, groups=groups, frozen=frozen)


def is_gadget_folder(path: Path, main: str | None = None) -> bool:
    return path.is_dir() and (main is not None or not (path / "study.toml").exists())


def open_model(
    model: PathLike,
    data: PathLike | None,
    settings: Settings | None,
    main: str | None,
    params: str | None,
) -> Opened:
    path = Path(model)
    if not is_gadget_folder(path, main):
        study = load_study(path, data, settings)
        if main or params:
            remedy = "For a study, set values in [parameters]."
            raise InputError(path, "--main and --params belong to a Gadget2 folder", remedy)
        return open_study(study)
    options = validate(FolderSettings, override({}, settings), "--set")
    with holding_warnings() as held:
        description, observations = read_folder(path, main or "main", params or "params.in")
    digest = hashlib.sha256(repr(description).encode())
    for values in observations.data.values():
        digest.update(values.tobytes())
    files = {"main": main, "params": params}
    shown = _shown(held)
    return Opened(path, options, description, observations, digest.hexdigest(), shown, files=files)


def open_study(study: Study, extraction: Extraction | None = None) -> Opened:
    if study.vpa:
        with holding_warnings() as held:
            if study.vpa.uses_warehouse:
                extraction = extraction or gather(study)
            vpa, full_data, drawn = assemble_vpa(study, extraction)
        digest = vpa_hash(vpa, full_data, drawn)
        return Opened(study.path, study, vpa, full_data, digest, _shown(held), drawn)
    if study.catch_at_age:
        with holding_warnings() as held:
            if study.catch_at_age.uses_warehouse:
                extraction = extraction or gather(study)
            ages, full_data, sampled = assemble_ages(study, extraction)
        digest = input_hash(ages, full_data, sampled)
        return Opened(study.path, study, ages, full_data, digest, _shown(held), sampled)
    with holding_warnings() as held:
        extraction = extraction or gather(study)
        model = assemble(study, extraction)
    full_data = model.observations(extraction.units.full_data())
    return Opened(
        study.path,
        study,
        model.description,
        full_data,
        extraction.input_hash(),
        _shown(held),
        model,
    )


def refuse_vpa(settings: Study | FolderSettings, command: str) -> None:
    """For what needs a model of the errors in all the data, or a model by length."""
    if isinstance(settings, Study) and settings.vpa:
        remedy = "For its uncertainty use `montecarlo` or `delta`"
        remedy += ", or the spatial `bootstrap`." if settings.vpa.uses_warehouse else "."
        raise InputError(settings.path, f"{command} does not take a VPA", remedy)


def refuse_bca(opened: Opened) -> None:
    """For replicates that are not draws of subdivisions."""
    if "bca" in opened.settings.intervals.methods:
        place, remedy = f"{opened.path}, intervals.methods", "Leave it out for this method."
        raise InputError(place, "bca needs subdivisions to leave out", remedy)


def open_scenarios(study: Study) -> tuple[Opened, list[Scenario]]:
    """A study, and the truths that it simulates from."""
    if study.catch_at_age is None or study.catch_at_age.truth is None:
        remedy = "`gadgetboot init DIR --example catch_at_age` writes a study that has one."
        raise InputError(study.path, "there is no [catch_at_age.truth] table", remedy)
    opened = open_study(study)
    assert isinstance(opened.description, CatchAtAge)
    return opened, scenarios_of(study, opened.description, opened.full_data)


def _shown(messages: list[str]) -> list[str]:
    for message in messages:
        warn(message)
    return messages
