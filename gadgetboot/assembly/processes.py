"""The processes that a [[stock]] may add: migration, spawning and predation."""

from gadgetboot.assembly.curves import (
    OF_LENGTH,
    RECRUITMENTS,
    SUITABILITIES,
    given,
    given_parameters,
)
from gadgetboot.assembly.life_history import LifeHistory
from gadgetboot.assembly.names import prey_names
from gadgetboot.assembly.parameter_book import ParameterBook
from gadgetboot.core import description as model
from gadgetboot.core.errors import InputError
from gadgetboot.core.formula import Formula
from gadgetboot.study.model import Stock
from gadgetboot.study.study import Study

_START_SHARE = 0.2


def migration(study: Study, stock: Stock, book: ParameterBook) -> dict[int, model.Matrix]:
    """The shares [to][from] by step. Moves of different months within one step follow one another."""
    scale, key = study.require_scale(), f"stock.{stock.name}.migration"
    calendar, areas = scale.calendar, range(len(scale.areas))
    if len(areas) == 1:
        return {}  # all moves lie within the one area
    by_season: dict[int, list[list[Formula]]] = {}
    for month in sorted({move.month for move in stock.migration}):
        season = calendar.season_of(month)
        before = by_season.get(season) or [[float(i == j) for j in areas] for i in areas]
        after = [list(row) for row in before]
        for move in (move for move in stock.migration if move.month == month):
            origin, destination = (
                study.area_index(name, key) for name in (move.origin, move.destination)
            )
            if origin == destination:
                raise InputError(study.place(key), "a move leads to its own origin", "Correct it.")
            name = f"{stock.name}.migration.{month}.{move.origin}.{move.destination}"
            share = book.define(name, _START_SHARE, 0.0, 1.0)
            for start in areas:
                moving = share * before[origin][start]
                after[origin][start] -= moving
                after[destination][start] += moving
        by_season[season] = after
    return {
        calendar.steps_of(year)[season - 1]: tuple(map(tuple, matrix))
        for season, matrix in by_season.items()
        for year in calendar.years
    }


def spawning(
    study: Study, stock: Stock, life: LifeHistory, areas: tuple[int, ...], receiver: str
) -> model.Spawning | None:
    """In the step in which recruits arrive. By default all mature fish spawn, and lose nothing."""
    if stock.spawning is None:
        return None

    def of_length(key: str, constant: float) -> model.Curve:
        function, prefix = getattr(stock.spawning, key), f"{stock.name}.spawning.{key}"
        return model.Curve(
            function, given_parameters(life.book, prefix, OF_LENGTH[function], constant)
        )

    function = stock.spawning.recruitment
    recruitment = given_parameters(life.book, f"{stock.name}.spawning", RECRUITMENTS[function])
    mean_length, length_sd = life.recruits()
    return model.Spawning(
        seasons=(study.require_scale().calendar.season_of(stock.recruitment_month or 12),),
        areas=areas,
        receivers=((receiver, 1.0),),
        proportion=of_length("proportion", 1.0),
        mortality=of_length("mortality", 0.0),
        weight_loss=of_length("weight_loss", 0.0),
        recruitment=model.Curve(function, recruitment),
        mean_length=mean_length,
        length_sd=length_sd,
        weight=life.weight,
    )


def predation(study: Study, stock: Stock, book: ParameterBook) -> model.Predation | None:
    """By default the ration goes with length cubed, whatever the temperature, and is always met."""
    if not stock.eats:
        return None
    suitability: dict[str, model.Suitability] = {}
    preference: dict[str, Formula] = {}
    for prey, function in stock.eats.items():
        prefix = f"{stock.name}.eats.{prey}"
        names = prey_names(study, prey, f"stock.{stock.name}.eats")
        parameters = given_parameters(book, prefix, SUITABILITIES[function])
        suitability |= dict.fromkeys(names, model.Suitability(function, parameters))
        preference |= dict.fromkeys(names, given(book, f"{prefix}.preference", 1.0))
    defaults = {"m0": None, "m1": 0.0, "m2": 0.0, "m3": 3.0}
    ration = tuple(
        given(book, f"{stock.name}.ration.{key}", value) for key, value in defaults.items()
    )
    half_feeding = given(book, f"{stock.name}.half_feeding", 0.0)
    return model.Predation(suitability, ration, half_feeding, preference)
