"""Which rows of the standard tables can be used, and why the others cannot.

`checked.NAME` has every row with `reason` (null if it is kept) and `spoils`: whether leaving it out
makes its sample's catch unknown. Rows that the recipe itself leaves out spoil nothing.
"""

from gadgetboot.core.errors import InputError
from gadgetboot.warehouse import sql
from gadgetboot.warehouse.staging import PART_BITS, Stage
from gadgetboot.warehouse.standard import COLUMN_RULES, NEVER_NEGATIVE, STANDARD, StandardTable

DEFAULT_MAX_LENGTH = 300.0
TOO_LONG = "the length is above `max_length`"
NO_PARENT = "its {} is not in the {} table"

_REPEAT = "it repeats an earlier row"
_ZERO_CATCH = "it records a zero catch, which needs no row"
# What each table hands down to the rows that belong to it.
_INHERITED = {
    "samples": ["sample_id", "species_list", "effort"],
    "stomachs": [],
    "tag_releases": ["first_month"],
}


def check_samples(stage: Stage) -> None:
    """Samples come first, since a copy in another source may still displace them."""
    _check(stage, "samples")


def check_other_tables(stage: Stage) -> None:
    for name in stage.tables:
        table = STANDARD[name]
        if name != "samples":
            _check(stage, name)
        if table.key:
            _make_keys(stage, name, table.key)
        if name in stage.made:
            _collect_rejected(stage, name)
    _account_for_every_row(stage)


def _check(stage: Stage, name: str) -> None:
    table = STANDARD[name]
    excuses = ["WHEN t.reason IS NOT NULL THEN t.reason"]
    if name == "lengths":
        excuses.append(
            "WHEN count = 0 AND coalesce(length, 0) <= 0 AND fault.row_id IS NULL"
            f" THEN {sql.literal(_ZERO_CATCH)}"
        )
    rules = [f"WHEN {test} THEN {sql.literal(reason)}" for test, reason in _rules(stage, table)]
    joins, inherited = (
        "LEFT JOIN (SELECT row_id, reason FROM work.fault) AS fault USING (row_id)",
        "",
    )
    if table.parent:
        parent, key = table.parent
        joins += f" LEFT JOIN work.{parent} AS parent ON parent.key = t.{key}"
        inherited = "".join(f"parent.{column}, " for column in _INHERITED[parent])
    extra = {
        "samples": "dense_rank() OVER (ORDER BY sample) AS sample_id, ",
        "tag_releases": "12 * year + month AS first_month, ",
    }.get(name, "")
    # Lengths can run to many millions, and are cheaper to check again than to copy.
    stage.connection.execute(
        f"""CREATE {"VIEW" if name == "lengths" else "TABLE"} checked.{name} AS
            SELECT * EXCLUDE (excuse, flaw), coalesce(excuse, flaw) AS reason,
                excuse IS NULL AND flaw IS NOT NULL AS spoils
            FROM (
                SELECT t.* EXCLUDE (reason), {inherited} {extra}
                    CASE {" ".join(excuses)} END AS excuse,
                    CASE WHEN fault.row_id IS NOT NULL THEN fault.reason {" ".join(rules)}
                    END AS flaw
                FROM ({_tidied(name, table)}) AS t {joins}
            )"""
    )
    if name in ("samples", "stomachs") and name in stage.made:
        _require_unique(stage, name, str(table.key))


def _tidied(name: str, table: StandardTable) -> str:
    """The table with dates taken apart, and codes for missing values made null."""
    values = {"row_id": "row_id"}
    for column in table.columns:
        if column in ("year", "month", "day") and "date" in table.columns:
            values[column] = f"coalesce({column}(date), {column})::INTEGER"
        elif column in NEVER_NEGATIVE:
            values[column] = f"if({column} {'>=' if column == 'age' else '>'} 0, {column}, NULL)"
    if "latitude" in table.columns:
        known = "isfinite(latitude + longitude) AND (latitude, longitude) != (-9, -9)"
        east = "if(longitude >= 180 AND longitude <= 360, longitude - 360, longitude)"
        values |= {
            "latitude": f"if({known}, latitude, NULL)",
            "longitude": f"if({known}, {east}, NULL)",
        }
    for column in ("length", "count"):
        if name in ("prey", "tag_recaptures") and (name, column) != ("tag_recaptures", "count"):
            values[column] = f"if({column} >= 0, {column}, NULL)"
    if name == "samples":
        values["species_list"] = "coalesce(species_list, '')"
    replaced = ", ".join(f"{value} AS {column}" for column, value in values.items())
    return f"SELECT * REPLACE ({replaced}) FROM standard.{name}"


def _rules(stage: Stage, table: StandardTable) -> list[tuple[str, str]]:
    rules = []
    if table.parent:
        parent, key = table.parent
        rules += [
            (f"t.{key} IS NULL", f"it has no {key}"),
            ("parent.key IS NULL", NO_PARENT.format(key, parent)),
            ("NOT parent.kept", f"its {key} was left out"),
        ]
    rules += [(f"t.{column} IS NULL", f"it has no {column}") for column in table.required]
    rules += [rule for column, rule in COLUMN_RULES.items() if column in table.columns]
    # Only SQL can make these, by dividing by zero.
    if stage.plan.script or any(item.table.derived for item in stage.plan.inputs):
        numbers = [column for column, kind in table.columns.items() if kind == "number"]
        rules += [(f"NOT isfinite(t.{c})", f"the {c} is not a finite number") for c in numbers]
    if "length" in table.columns:
        rules.append((f"length > {_max_length(stage, table)}", TOO_LONG))
    return rules + list(table.rules)


def _max_length(stage: Stage, table: StandardTable) -> str:
    limit = stage.plan.source.max_length or DEFAULT_MAX_LENGTH
    if not isinstance(limit, dict):
        return repr(limit)
    if "species" not in table.columns:
        return repr(max(DEFAULT_MAX_LENGTH, *limit.values()))
    cases = " ".join(f"WHEN {sql.literal(name)} THEN {value!r}" for name, value in limit.items())
    return f"(CASE species {cases} ELSE {DEFAULT_MAX_LENGTH} END)"


def _require_unique(stage: Stage, name: str, key: str) -> None:
    """A table with one row for each fish repeats its haul. Any other repeat is a mistake."""
    connection = stage.connection
    columns = ", ".join(STANDARD[name].columns)
    if name == "samples":
        connection.execute(
            f"""UPDATE checked.samples SET reason = {sql.literal(_REPEAT)} WHERE row_id IN (
                    SELECT row_id FROM checked.samples WHERE reason IS NULL AND revision IS NULL
                    QUALIFY row_id > min(row_id) OVER (
                        PARTITION BY row_id >> {PART_BITS}, {columns}
                    )
                )"""
        )
    repeated = sql.first_row(
        connection,
        f"""SELECT {key}, min(row_id), max(row_id) FROM checked.{name}
            WHERE reason IS NULL OR (spoils AND {key} IS NOT NULL)
            GROUP BY {key} HAVING count(*) > 1 AND bool_or(reason IS NULL) ORDER BY 2""",
    )
    if repeated:
        value, first, second = repeated
        remedy = 'Name the columns that together tell them apart, as in key = ["year", "station"],'
        raise InputError(
            stage.place(second),
            f"the {key} key '{value}' is not unique: it is also at {stage.place(first)}",
            f"{remedy if name == 'samples' else 'Give each its own key,'} or remove the repeat.",
        )


def _make_keys(stage: Stage, name: str, key: str) -> None:
    inherited = "".join(
        f", min({column}) FILTER (reason IS NULL) AS {column}" for column in _INHERITED[name]
    )
    stage.connection.execute(
        f"""CREATE TABLE work.{name} AS
            SELECT {key} AS key, bool_or(reason IS NULL) AS kept {inherited}
            FROM checked.{name} WHERE {key} IS NOT NULL GROUP BY {key}"""
    )


def _collect_rejected(stage: Stage, name: str) -> None:
    connection = stage.connection
    connection.execute(
        f"""CREATE TABLE work.rejected_{name} AS FROM checked.{name} WHERE reason IS NOT NULL;
            INSERT INTO work.rejected SELECT row_id, reason FROM work.rejected_{name}"""
    )
    if name not in stage.from_sql or name == "samples":  # whose keys are known to be unique
        return
    doubled = sql.first_row(
        connection,
        f"""SELECT row_id FROM checked.{name} WHERE reason IS NULL GROUP BY row_id
            HAVING count(*) > 1 OR row_id IS NULL ORDER BY row_id""",
    )
    if doubled:
        where = stage.plan.script if doubled[0] is None else stage.place(doubled[0])
        raise InputError(
            where,
            f"the recipe makes several rows of {name} from one, or rows with no row_id",
            "Look for a repeated key in a table that it is joined to, and remove the repeat.",
        )


def _account_for_every_row(stage: Stage) -> None:
    """One reason for each row that is left out, including those that the recipe's SQL drops."""
    connection = stage.connection
    connection.execute("INSERT INTO work.rejected SELECT row_id, reason FROM work.fault")
    used = " UNION ALL ".join(f"SELECT row_id FROM standard.{name}" for name in sorted(stage.made))
    for item in stage.plan.inputs:
        if stage.plan.script and item.table.role != "lookup":
            connection.execute(
                f"""INSERT INTO work.rejected SELECT row_id, 'the recipe makes no use of it'
                    FROM raw.{sql.name(item.name)} ANTI JOIN ({used}) USING (row_id)"""
            )
    connection.execute(
        """CREATE TABLE work.left_out AS
           SELECT row_id, arg_min(reason, rowid) AS reason FROM work.rejected GROUP BY row_id"""
    )
