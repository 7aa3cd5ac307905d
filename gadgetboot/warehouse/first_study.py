"""A first study file for one species, with the fleets and data sets that its samples allow."""

import re
from dataclasses import dataclass
from pathlib import Path

from gadgetboot.core.errors import InputError, suggest
from gadgetboot.warehouse import sql
from gadgetboot.warehouse.drafting import quoted
from gadgetboot.warehouse.species_codes import common_name
from gadgetboot.warehouse.sql import Connection

_FEWEST_SAMPLES = 0.05  # of the commonest sampling type's
_LONGEST_SURVEY = 4  # months
_OTHER_SPECIES = 8


@dataclass(frozen=True)
class Species:
    name: str
    codes: list[str]  # by which the data know it
    others: list[str]  # the names of the next best sampled


@dataclass(frozen=True)
class Sampling:
    """What one sampling type holds of the species."""

    sampling_type: str | None
    samples: int
    first_year: int
    last_year: int
    months: int
    commonest_month: int
    has_lengths: bool
    has_ages: bool
    has_stages: bool


def source_names(patterns: list[str]) -> list[str]:
    """Each is named after the last part of its path that has no wildcard."""
    plain = ([part for part in Path(p).parts if not re.search(r"[*?[]", part)] for p in patterns)
    return _distinct([_as_name(parts[-1].split(".")[0] if parts else "") for parts in plain])


def source_text(name: str, recipe: str, files: str) -> str:
    keys = {"name": name, "recipe": recipe, "files": files}
    return "[[source]]\n" + "".join(f"{key} = {quoted(value)}\n" for key, value in keys.items())


def choose_species(connection: Connection, asked: str | None) -> Species:
    """`asked` is a name, a code or NAME=CODE. Without it, the species with most aged fish."""
    found = sql.column(
        connection,
        """SELECT species FROM (SELECT species, sum(count) AS caught FROM length GROUP BY ALL)
           LEFT JOIN (SELECT species, sum(count) AS aged FROM fish WHERE age >= 0 GROUP BY ALL)
           USING (species) ORDER BY aged DESC NULLS LAST, caught DESC, species""",
    )
    if not found:
        raise InputError("--files", "they hold no lengths", "Give the files of lengths too.")
    names = list(dict.fromkeys(map(common_name, found)))
    name, _, wanted = (part.strip() for part in (asked or names[0]).rpartition("="))
    codes = [c for c in found if common_name(c).lower() == common_name(wanted).lower()]
    if not codes:
        remedy = f"{suggest(wanted, names[:20])} Or give its code, as in --species NAME=CODE."
        raise InputError("--species", f"the files hold no lengths of '{wanted}'", remedy)
    own = common_name(codes[0])
    return Species(name or own, codes, [n for n in names if n != own][:_OTHER_SPECIES])


def study_text(connection: Connection, sources: list[str], species: Species) -> str:
    """`sources` are the [[source]] tables that the connection's warehouse was loaded from."""
    found = _samplings(connection, species)
    if not found:
        remedy = "`gadgetboot ingest` says why rows were left out. Or choose another species."
        raise InputError("--species", f"no sample has a known catch of '{species.name}'", remedy)
    kept = [one for one in found if one.samples >= _FEWEST_SAMPLES * found[0].samples]
    query = "SELECT max(resolution) FROM length WHERE species IN ?"
    length_step = max(1, sql.scalar(connection, query, [species.codes]))
    if renamed := [code for code in species.codes if code != species.name]:
        codes = ", ".join(f"{quoted(code)} = {quoted(species.name)}" for code in renamed)
        sources = [f"{source}codes.species = {{ {codes} }}\n" for source in sources]
    others = ", ".join(map(quoted, species.others))
    parts = [
        f"""\
# A first study of {quoted(species.name)}, drafted from its samples. Check it, and then run:
#
#     gadgetboot ingest study.toml
#     gadgetboot inspect study.toml
#     gadgetboot extract study.toml --format csv
#
# To fit a model, add a [[stock]], a fishery and its landings: see docs/tutorial.md.
"""
        + (f"# The next best sampled species are {others}.\n" if others else ""),
        *_subdivisions(connection),
        *sources,
        f"""\
[scale]
years = [{min(one.first_year for one in kept)}, {max(one.last_year for one in kept)}]
months_per_step = 3
length_step = {length_step:g}  # cm
""",
    ]
    fleets = _distinct([_as_name(one.sampling_type or "") for one in kept])
    for one, fleet in zip(kept, fleets, strict=True):
        parts += _fleet_and_data(one, fleet, species)
    for one in found[len(kept) :]:
        parts.append(
            f"# Left out, with {one.samples} samples: {quoted(one.sampling_type or '')}.\n"
        )
    return "\n".join(parts)


def _samplings(connection: Connection, species: Species) -> list[Sampling]:
    """Those that measured or aged it, the commonest first. No fleet can select samples for having no type."""
    rows = connection.execute(
        """SELECT sampling_type, count(*) AS samples, min(year), max(year), count(DISTINCT month),
               mode(month ORDER BY month), count(caught) > 0 AS has_lengths,
               coalesce(sum(aged), 0) > 0 AS has_ages, coalesce(sum(staged), 0) > 0
           FROM sample
           SEMI JOIN (FROM known_catch WHERE species IN $codes) USING (sample_id)
           LEFT JOIN (
               SELECT DISTINCT sample_id, true AS caught FROM length WHERE species IN $codes
           ) USING (sample_id)
           LEFT JOIN (
               SELECT sample_id, count(age) AS aged, count(mature) AS staged
               FROM fish WHERE species IN $codes GROUP BY ALL
           ) USING (sample_id)
           GROUP BY sampling_type HAVING has_lengths OR has_ages
           ORDER BY samples DESC, sampling_type""",
        {"codes": species.codes},
    ).fetchall()
    found = [Sampling(*row) for row in rows]
    return [one for one in found if one.sampling_type is not None] or found


def _subdivisions(connection: Connection) -> list[str]:
    """A grid, unless the data bring subdivisions or have no coordinates."""
    if not sql.scalar(
        connection,
        """SELECT count(latitude) > count(subdivision)
               AND NOT EXISTS (FROM scheme WHERE source IS NOT NULL) FROM sample""",
    ):
        return []
    return [
        """\
# The units that are drawn: cells of so many degrees of latitude and longitude. They should be
# large enough to be independent, which `inspect` tests. For your own polygons: file = "..."
[subdivisions]
grid = [1, 2]
"""
    ]


def _fleet_and_data(one: Sampling, fleet: str, species: Species) -> list[str]:
    is_survey = one.has_lengths and one.months <= _LONGEST_SURVEY
    table = f"# {one.samples:,} samples\n[[fleet]]\nname = {quoted(fleet)}\n"
    if one.sampling_type is not None:
        table += f"sampling_type = {quoted(one.sampling_type)}\n"
    if is_survey:
        table += f"month = {one.commonest_month}  # makes it a survey, with all its hauls then\n"
    kinds = {
        '"lengths"': one.has_lengths,
        '"index"  # of all lengths; slices = [10, 20, 100] would make two': is_survey,
        '"age_given_length"  # or "age_lengths", if fish were aged at random': one.has_ages,
        '"maturity"': one.has_stages,
    }
    data = f"[[data]]\nfleet = {quoted(fleet)}\nspecies = {quoted(species.name)}\nkind = "
    return [table, *(f"{data}{kind}\n" for kind, is_there in kinds.items() if is_there)]


def _as_name(text: str) -> str:
    return re.sub(r"\W+", "_", text).strip("_").lower() or "samples"


def _distinct(names: list[str]) -> list[str]:
    return [f"{n}.{i}" if names.count(n) > 1 else n for i, n in enumerate(names, 1)]
