"""The order of events in a time step, forwards and backwards."""

from typing import NamedTuple

from gadgetboot.core.arrays import Floats
from gadgetboot.core.description import Description
from gadgetboot.models.accelerate import aligned_zeros, entry_point
from gadgetboot.models.agelength.ageing import grow_older, grow_older_adjoint
from gadgetboot.models.agelength.consumption import (
    Consumption,
    cap_demand,
    cap_demand_adjoint,
    count_prey,
    count_prey_adjoint,
    pack_consumption,
)
from gadgetboot.models.agelength.fleets import (
    Fleets,
    demand_catch,
    demand_catch_adjoint,
    pack_fleets,
)
from gadgetboot.models.agelength.growth import Growth, grow, grow_adjoint, pack_growth
from gadgetboot.models.agelength.migration import (
    Migration,
    migrate,
    migrate_adjoint,
    pack_migration,
)
from gadgetboot.models.agelength.mortality import Mortality, die, die_adjoint, pack_mortality
from gadgetboot.models.agelength.population import (
    Layout,
    clear,
    copy,
    pack_layout,
    population_by_step,
    population_shape,
)
from gadgetboot.models.agelength.predation import (
    Predation,
    demand_food,
    demand_food_adjoint,
    pack_predation,
)
from gadgetboot.models.agelength.renewal import INITIAL, Renewal, pack_renewal, renew, renew_adjoint
from gadgetboot.models.agelength.sampling import (
    END,
    START,
    Sampling,
    pack_sampling,
    sample,
    sample_adjoint,
)
from gadgetboot.models.agelength.scoring import Scoring, pack_scoring, score
from gadgetboot.models.agelength.spawning import (
    Spawning,
    add_offspring,
    add_offspring_adjoint,
    pack_spawning,
    spawn,
    spawn_adjoint,
)
from gadgetboot.models.agelength.stomachs import (
    Stomachs,
    pack_stomachs,
    sample_stomachs,
    sample_stomachs_adjoint,
)
from gadgetboot.models.agelength.tagging import (
    Releases,
    pack_releases,
    release_tags,
    release_tags_adjoint,
)
from gadgetboot.models.agelength.tape import (
    Recorder,
    Tape,
    clear_adjoints,
    fill_tables,
    fill_tables_adjoint,
)
from gadgetboot.models.agelength.transfer import (
    Routes,
    Transition,
    deliver,
    deliver_adjoint,
    pack_maturation,
    pack_transition,
    take_leavers,
    take_leavers_adjoint,
)

SCORES, GRADIENT, POPULATIONS = range(3)  # what a forward run must keep enough for


class Engine(NamedTuple):
    """A model as arrays. Every model has the same types, so one compilation serves them all."""

    layout: Layout
    renewal: Renewal
    consumption: Consumption
    mortality: Mortality
    growth: Growth
    maturation: Routes
    transition: Transition
    sampling: Sampling
    scoring: Scoring
    fish: Floats  # the population as it changes, and then its adjoint
    start: Floats  # the population at the start of each step, after migration
    end: Floats  # and at its end, before ageing, if asked for
    fleets: Fleets
    predation: Predation
    stomachs: Stomachs
    migration: Migration
    releases: Releases
    spawning: Spawning
    tape: Tape


def pack_engine(model: Description) -> Engine:
    layout = pack_layout(model)
    recorder = Recorder([parameter.name for parameter in model.parameters])
    return Engine(
        layout=layout,
        renewal=pack_renewal(model, layout, recorder),
        consumption=pack_consumption(model, layout, recorder),
        mortality=pack_mortality(model, layout, recorder),
        growth=pack_growth(model, layout, recorder),
        maturation=pack_maturation(model, layout, recorder),
        transition=pack_transition(model, layout, recorder),
        sampling=pack_sampling(model, layout),
        scoring=pack_scoring(model),
        fish=aligned_zeros(*population_shape(layout)),
        start=population_by_step(layout),
        end=population_by_step(layout),
        fleets=pack_fleets(model, layout, recorder),
        predation=pack_predation(model, layout, recorder),
        stomachs=pack_stomachs(model, layout, recorder),
        migration=pack_migration(model, layout, recorder),
        releases=pack_releases(model, layout, recorder),
        spawning=pack_spawning(model, layout, recorder),
        tape=recorder.finish(),
    )


@entry_point
def run_forward(engine: Engine, observed: Floats, weights: Floats, keep: int) -> None:
    """Simulate with the parameters at the head of the tape, and score the result."""
    layout, fish, consumption = engine.layout, engine.fish, engine.consumption
    sampling, predation = engine.sampling, engine.predation
    fill_tables(engine.tape)
    clear(fish)
    clear(sampling.predictions)
    renew(engine.renewal, INITIAL, fish)
    for step in range(len(layout.seasons)):
        record = 0 if keep == SCORES else step  # one record, used over and over, stays in the cache
        release_tags(engine.releases, step, fish)
        migrate(engine.migration, step, fish)
        if keep != SCORES:
            copy(fish, engine.start[step])
        count_prey(consumption, layout, step, fish)
        demand_catch(engine.fleets, consumption, step)
        demand_food(predation, consumption, step)
        cap_demand(consumption, step)
        sample(sampling, layout, step, START, consumption, fish)
        sample_stomachs(engine.stomachs, predation, consumption, step, sampling.predictions)
        die(engine.mortality, layout, step, consumption.escape[step], fish)
        grow(engine.growth, layout, step, record, fish)
        spawn(engine.spawning, step, fish)
        deliver(engine.maturation, step, engine.growth.maturing[record], fish)
        renew(engine.renewal, step, fish)
        add_offspring(engine.spawning, step, fish)
        sample(sampling, layout, step, END, consumption, fish)
        if keep == POPULATIONS:
            copy(fish, engine.end[step])
        take_leavers(engine.transition, layout, step, record, fish)
        if layout.seasons[step] == layout.last_season:
            grow_older(layout, fish)
        deliver(engine.transition.routes, step, engine.transition.held[record], fish)
    score(engine.scoring, sampling, consumption, observed, weights)


@entry_point
def run_backward(engine: Engine) -> None:
    """After `run_forward`, leave the objective's gradient at the head of the tape's adjoints."""
    layout, adjoint, consumption = engine.layout, engine.fish, engine.consumption
    growth, transition, sampling = engine.growth, engine.transition, engine.sampling
    predation, by_escape = engine.predation, consumption.escape_adjoint
    clear_adjoints(engine.tape)
    clear(adjoint)
    for step in range(len(layout.seasons) - 1, -1, -1):
        season, start, escape = layout.seasons[step], engine.start[step], consumption.escape[step]
        held, maturing = transition.held[step], growth.maturing[step]
        deliver_adjoint(transition.routes, step, held, adjoint, transition.held_adjoint)
        if season == layout.last_season:
            grow_older_adjoint(layout, adjoint)
        take_leavers_adjoint(transition, layout, step, adjoint)
        sample_adjoint(sampling, layout, step, END, consumption, start, adjoint)
        add_offspring_adjoint(engine.spawning, step, adjoint)
        renew_adjoint(engine.renewal, step, adjoint)
        clear(growth.maturing_adjoint)
        deliver_adjoint(engine.maturation, step, maturing, adjoint, growth.maturing_adjoint)
        spawn_adjoint(engine.spawning, step, adjoint)
        grow_adjoint(growth, layout, step, adjoint)
        die_adjoint(engine.mortality, layout, step, escape, start, by_escape, adjoint)
        sample_stomachs_adjoint(engine.stomachs, predation, consumption, step, sampling.adjoint)
        sample_adjoint(sampling, layout, step, START, consumption, start, adjoint)
        cap_demand_adjoint(consumption, step)
        demand_food_adjoint(predation, consumption, step)
        demand_catch_adjoint(engine.fleets, consumption, step)
        count_prey_adjoint(consumption, layout, step, adjoint)
        migrate_adjoint(engine.migration, step, adjoint)
        release_tags_adjoint(engine.releases, step, adjoint)
    renew_adjoint(engine.renewal, INITIAL, adjoint)
    fill_tables_adjoint(engine.tape)
