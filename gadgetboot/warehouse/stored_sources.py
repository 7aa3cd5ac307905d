"""Whether the sources in the warehouse are those of the study."""

from gadgetboot.core.errors import InputError, warn
from gadgetboot.study.study import Study
from gadgetboot.warehouse.recipes import settings_hash
from gadgetboot.warehouse.sql import Connection

NO_WAREHOUSE = "its model reads its own tables, so it has no sources and no warehouse"


def needs_no_warehouse(study: Study) -> bool:
    model = study.catch_at_age or study.vpa
    return model is not None and not (model.uses_warehouse or study.source or study.data)


def require_warehouse(study: Study) -> None:
    if needs_no_warehouse(study):
        raise InputError(study.path, NO_WAREHOUSE, "Go on to `gadgetboot fit`.")


def check_sources(connection: Connection, study: Study) -> None:
    """A study with no sources takes the warehouse as it is. Earlier releases stored no settings."""
    query = "SELECT source, split_part(fingerprint, ':', 2) FROM source ORDER BY source"
    stored = dict(connection.execute(query).fetchall())
    listed = [source.name for source in study.source]
    for message in unlisted_sources([name for name in stored if listed and name not in listed]):
        warn(message)
    for source in study.source:
        if source.name not in stored:
            problem = f"the source '{source.name}' is not loaded yet"
            raise InputError(study.warehouse_path, problem, "Run `gadgetboot ingest` on the study.")
        if stored[source.name] not in ("", settings_hash(source)):
            warn(
                f"The source '{source.name}' was loaded with other settings than the study has now."
                " They take effect when you run `gadgetboot ingest` again."
            )


def unlisted_sources(names: list[str]) -> list[str]:
    return [
        f"The warehouse also holds the source '{name}', which the study does not list, and its rows"
        " count. `gadgetboot ingest --prune` removes it."
        for name in names
    ]
