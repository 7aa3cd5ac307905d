"""Loading a study: every source is read and checked, and then all are stored in one transaction."""

from dataclasses import dataclass
from pathlib import Path

import duckdb
import pyarrow as pa

from gadgetboot.core.errors import InputError, warn
from gadgetboot.study.study import Study
from gadgetboot.warehouse import sql
from gadgetboot.warehouse.checking import check_other_tables, check_samples
from gadgetboot.warehouse.connection import attach, detach, holds_data, transaction, workspace
from gadgetboot.warehouse.copies import leave_out_copies
from gadgetboot.warehouse.load_report import IngestReport, report_on_loading
from gadgetboot.warehouse.plausibility import examine
from gadgetboot.warehouse.recipes import Plan, plan_sources
from gadgetboot.warehouse.scheme_files import read_scheme
from gadgetboot.warehouse.scheme_store import (
    load_scheme,
    place_everything,
    remove_schemes_of,
    save_scheme,
    scheme_name,
)
from gadgetboot.warehouse.schemes import Scheme, given_scheme, scheme_from_cells
from gadgetboot.warehouse.sql import Connection
from gadgetboot.warehouse.staging import Stage, stage_source
from gadgetboot.warehouse.stored_sources import NO_WAREHOUSE, needs_no_warehouse, unlisted_sources
from gadgetboot.warehouse.storing import remove_source, store_source


@dataclass
class _Stored:
    """What the warehouse holds beside the study's sources."""

    leaving: list[str]
    staying_samples: pa.Table | None
    scheme: Scheme | None
    notes: list[str]


def load(study: Study, *, dry_run: bool, prune: bool) -> IngestReport:
    plans = plan_sources(study)
    path = study.warehouse_path
    if needs_no_warehouse(study):
        warn(f"There is nothing to load for {study.path}: {NO_WAREHOUSE}.")
        dry_run = True
    elif not plans and (prune or not holds_data(path)):
        remedy = "Add a [[source]] with a name, a recipe, and `files` or `url`."
        raise InputError(study.path, "the study has no sources", remedy)
    try:
        with workspace(loading=True) as connection:
            stored = _look_at_warehouse(connection, study, plans, dry_run, prune)
            scheme = read_scheme(study) or (stored.scheme if dry_run else None)
            stages = _prepare(connection, plans, stored.staying_samples)
            brought = [_scheme_of(stage) for stage in stages]
            with transaction(connection, None if dry_run else path):
                _store(connection, stages, stored.leaving)
                for new in filter(None, [given_scheme(), *brought, scheme]):
                    save_scheme(connection, new)
                place_everything(connection)
                names = [plan.source.name for plan in plans]
                return report_on_loading(
                    connection, names, scheme_name(connection, study), stored.notes
                )
    except (
        duckdb.IOException,
        duckdb.TransactionException,
        duckdb.OutOfMemoryException,
        duckdb.FatalException,
        OSError,
    ) as error:
        raise InputError(
            path,
            f"the load failed and nothing was changed: {sql.first_line(error)}",
            "Make room on this disk and in the temporary folder (TMPDIR), and run it again.",
        ) from None


def _look_at_warehouse(
    connection: Connection, study: Study, plans: list[Plan], dry_run: bool, prune: bool
) -> _Stored:
    """Find out early if the warehouse is locked. It is let go again while sources are read."""
    stored = _Stored([], None, None, [])
    path: Path = study.warehouse_path
    if not holds_data(path):
        return stored
    if attach(connection, path, read_only=dry_run):
        names = {plan.source.name for plan in plans}
        renamed = {plan.fingerprint: plan.source.name for plan in plans}
        staying = []
        for name, fingerprint in connection.execute(
            "SELECT source, split_part(fingerprint, ':', 1) FROM source ORDER BY source"
        ).fetchall():
            if name in names:
                continue
            if prune or fingerprint in renamed:
                stored.leaving.append(name)
                why = f"is now '{renamed[fingerprint]}'" if fingerprint in renamed else "is removed"
                stored.notes.append(f"The stored source '{name}' {why}.")
            else:
                staying.append(name)
        stored.notes += unlisted_sources(staying) if plans else []
        stored.staying_samples = connection.sql(
            """SELECT source, sample FROM sample
               WHERE revision IS NOT NULL AND source IN ?::VARCHAR[]""",
            params=[staying],
        ).to_arrow_table()
        if study.subdivisions and study.subdivisions.name:
            stored.scheme = load_scheme(connection, study.subdivisions.name)
    detach(connection)
    return stored


def _prepare(connection: Connection, plans: list[Plan], staying: pa.Table | None) -> list[Stage]:
    stages = []
    for number, plan in enumerate(plans):
        stages.append(stage := stage_source(connection, plan, f"stage_{number}"))
        with stage.blaming():
            check_samples(stage)
    leave_out_copies(connection, stages, staying)
    for stage in stages:
        stage.use()
        with stage.blaming():
            check_other_tables(stage)
            examine(stage)
    return stages


def _scheme_of(stage: Stage) -> Scheme | None:
    """A source with a table of cells brings a scheme, which takes the source's name."""
    if "cells" not in stage.made:
        return None
    query = "SELECT cell, subdivision, area_km2, row_id FROM checked.cells WHERE reason IS NULL"
    rows = stage.use().execute(f"{query} ORDER BY row_id").fetchall()
    if not rows:
        return None
    name = stage.plan.source.name
    scheme = scheme_from_cells(
        name, [row[:3] for row in rows], None, lambda i: stage.place(rows[i][3])
    )
    scheme.source = name
    return scheme


def _store(connection: Connection, stages: list[Stage], leaving: list[str]) -> None:
    for name in [*leaving, *(stage.plan.source.name for stage in stages)]:
        remove_source(connection, name)
        remove_schemes_of(connection, name)
    for stage in stages:
        with stage.blaming():
            store_source(stage)
