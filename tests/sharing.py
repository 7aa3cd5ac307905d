"""Workflows under test share what they extract from the fixtures' warehouses.

A visit to the warehouse takes longer than a small study's fit, and most tests would repeat one.
`studies.extraction_of`, other warehouses and other processes always make their own.
"""

from gadgetboot.core.errors import holding_warnings, warn
from gadgetboot.extraction import gather as module
from gadgetboot.extraction.gather import gather

_EXTRACTIONS = {}  # by warehouse, and then by settings
_STOCK_UNREAD = {"mean_lengths", "largest_jump", "migration", "recruitment_areas", "spawning"}
_STOCK_UNREAD |= {"maturation", "maturation_month", "oldest_immature_age"}
# The settings that extraction does not read. It is given their defaults, so that a test would notice
# if it began to.
_UNREAD = {"fit", "intervals", "results", "mcmc", "montecarlo", "diagnose", "project", "scales"}


def unchanging(study):
    """Promise that no test changes this study's warehouse or data files."""
    _EXTRACTIONS[study.parent / "warehouse.duckdb"] = {}
    return study


def install():
    """Before any workflow is imported."""
    module.gather = _gather_once


def _gather_once(study, other_steps=()):
    known = _EXTRACTIONS.get(study.warehouse_path)
    if known is None:
        return gather(study, other_steps)
    study = _with_defaults(
        study,
        _UNREAD,
        stock=[_with_defaults(stock, _STOCK_UNREAD) for stock in study.stock],
        bootstrap=_with_defaults(study.bootstrap, {"replicates", "seed", "weights"}),
        parameters={key: value for key, value in study.parameters.items() if ".weight_" in key},
    )
    key = repr((study, study.path, study.data_folder, other_steps))
    if key not in known:
        with holding_warnings() as held:
            known[key] = gather(study, other_steps), held
    extraction, held = known[key]
    for message in held:
        warn(message)
    return extraction


def _with_defaults(table, keys, **changes):
    fields = type(table).model_fields
    return table.model_copy(update={key: fields[key].default for key in keys} | changes)
