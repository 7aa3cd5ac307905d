"""What storing needs to know of a whole source: class widths, plausible weights, raising factors."""

from functools import reduce
from math import gcd

from gadgetboot.core.errors import InputError, listed
from gadgetboot.warehouse import sql
from gadgetboot.warehouse.staging import Stage

RAISED_COUNT = "count * coalesce(raising_factor, 1) * if(per_effort, effort, 1)"

# Fulton's condition factor, 100 g / cm³, is near 1 for a cod, less for an eel, more for a crab.
_CONDITION = "1e5 * weight / pow(length, 3)"
_ANY_ANIMAL = (0.01, 300)
_OF_THE_MEDIAN = (0.4, 2.0)
_FEWEST_WEIGHED = 10
_FEWEST_CLASSES = 8  # to tell the class width from the lengths alone
_PER_CM = 1000
UNITS = "Lengths are in cm and weights in kg: set factors = { length = 0.1 } for millimetres"


def find_resolutions(stage: Stage) -> None:
    """Where no class width is given, it is the step that the lengths take, or else 1 cm."""
    connection = stage.connection
    connection.execute("CREATE TABLE work.resolution (kind VARCHAR, species VARCHAR, width DOUBLE)")
    groups = connection.execute(
        f"""SELECT kind, species, list(DISTINCT round(length * {_PER_CM})::BIGINT)
            FROM work.length_summary WHERE unstated GROUP BY ALL ORDER BY ALL"""
    ).fetchall()
    unusual: dict[float, list[str]] = {}
    for kind, species, classes in groups:
        step = reduce(gcd, (length - classes[0] for length in classes))
        if len(classes) < _FEWEST_CLASSES:
            step = reduce(gcd, classes, _PER_CM)
        elif 2 * (classes[0] % step) == step:
            stage.note(
                f"The lengths of {species} in {kind} look like midpoints, but are read as lower"
                f' bounds. If so, set derived = {{ length = "length - {step / _PER_CM / 2:g}" }}.'
            )
        if step > _PER_CM:
            unusual.setdefault(step / _PER_CM, []).append(f"{species} in {kind}")
        row = [kind, species, step / _PER_CM]
        connection.execute("INSERT INTO work.resolution VALUES (?, ?, ?)", row)
    for width, names in unusual.items():
        stage.note(
            f"Length classes were taken to be {width:g} cm wide for {listed(names)}, from the"
            " lengths that occur. Set constants.resolution to state the width."
        )


def find_plausible_weights(stage: Stage) -> None:
    """The range of weight / length³ for each species, from the median in this source."""
    connection = stage.connection
    weighed = "FROM checked.fish WHERE reason IS NULL AND weight > 0 AND length > 0"
    median = sql.scalar(connection, f"SELECT median({_CONDITION}) {weighed}")
    if median is not None and not _ANY_ANIMAL[0] <= median <= _ANY_ANIMAL[1]:
        raise InputError(
            stage.place(sql.scalar(connection, f"SELECT min(row_id) {weighed}")),
            f"weights do not fit lengths: the median of 100 g / cm³ is {median:.3g}, not near 1",
            f"{UNITS}, and factors = {{ weight = 0.001 }} for grams.",
        )
    connection.execute(
        f"""CREATE TABLE work.plausible_weight AS
            SELECT species,
                if(count(*) < {_FEWEST_WEIGHED}, {_ANY_ANIMAL[0]},
                    {_OF_THE_MEDIAN[0]} * median({_CONDITION})) / 1e5 AS least,
                if(count(*) < {_FEWEST_WEIGHED}, {_ANY_ANIMAL[1]},
                    {_OF_THE_MEDIAN[1]} * median({_CONDITION})) / 1e5 AS most
            {weighed} GROUP BY species;

            -- A fish may lie anywhere in its length class.
            CREATE TABLE work.implausible_weight AS
            SELECT row_id FROM checked.fish AS f JOIN work.plausible_weight USING (species)
            LEFT JOIN work.resolution AS r ON r.kind = 'fish' AND r.species = f.species
            WHERE reason IS NULL AND weight NOT BETWEEN "least" * pow(length, 3)
                AND most * pow(length + coalesce(resolution, width), 3)"""
    )
    query = "SELECT count(*), min(row_id) FROM work.implausible_weight"
    rows, row_id = sql.first_row(connection, query) or (0, 0)
    if rows:
        stage.note(
            f"Weights that are implausible for their length: {rows:,}, the first at"
            f" {stage.place(row_id)}. Those fish were kept without a weight."
        )


def find_raising_factors(stage: Stage) -> None:
    """Totals from `catches`, to raise lengths to. Sums are ordered, so that every run agrees."""
    measured = """FROM checked.lengths SEMI JOIN checked.catches USING (sample_id, species)
                  WHERE reason IS NULL"""
    if "catches" not in stage.made:
        measured = "FROM checked.lengths WHERE false"
    stage.connection.execute(
        f"""CREATE TABLE work.total AS
            SELECT sample_id, species, row_id, total, measured FROM (
                SELECT sample_id, species, min(row_id) AS row_id,
                    if(count(count) = count(*), fsum(count ORDER BY count), NULL) AS total
                FROM checked.catches WHERE reason IS NULL GROUP BY ALL
            ) LEFT JOIN (
                SELECT sample_id, species, fsum(raised ORDER BY raised) AS measured
                FROM (SELECT *, {RAISED_COUNT} AS raised {measured}) GROUP BY ALL
            ) USING (sample_id, species)"""
    )
    query = "SELECT count(*), min(row_id) FROM work.total WHERE measured > 1.01 * total + 0.5"
    rows, row_id = sql.first_row(stage.connection, query) or (0, 0)
    if rows:
        stage.note(
            f"Catches with more fish measured than caught: {rows:,}, the first at"
            f" {stage.place(row_id)}. Their lengths were kept as measured."
        )
