"""The format of a results folder."""

from typing import Any

import pyarrow as pa

from gapower.system.errors import InputError

FORMAT_VERSION = 1
MANIFEST, CASES, PARTS, DAMAGED = "run.json", "cases.json", "parts", "damaged"
PART_DIGITS = 9
_VERSION_KEY = b"gapower_format_version"


def _schema(*groups: tuple[pa.DataType, str]) -> pa.Schema:
    fields = [(name, kind) for kind, names in groups for name in names.split()]
    return pa.schema(fields, metadata={_VERSION_KEY: str(FORMAT_VERSION)})


# In the order of writing: a trial exists once its row is in `trials`.
SCHEMAS = {
    "lines": _schema(
        (pa.string(), "trial_id from to conductor"),
        (pa.bool_(), "normally_open existing"),
        (pa.float64(), "length_km current_a loading loss_kw capital_cost cost"),
        (pa.int64(), "parallel"),
        (pa.string(), "wkt element phase"),
    ),
    "history": _schema(
        (pa.string(), "trial_id"), (pa.int64(), "generation evaluations"), (pa.float64(), "seconds best_cost")
    ),
    "generations": _schema(
        (pa.string(), "trial_id"),
        (pa.int64(), "generation evaluations"),
        (pa.float64(), "mean_fitness best_fitness feasible_share diversity temperature"),
    ),
    "fronts": _schema((pa.string(), "trial_id"), (pa.float64(), "cost_investment cost_losses")),
    "trials": _schema(
        (pa.string(), "trial_id config_id case_id case algo"),
        (pa.int64(), "seed"),
        (pa.string(), "status"),
        (pa.bool_(), "feasible ac_feasible proven"),
        (pa.float64(), "cost_total cost_investment cost_losses cost_outage worst_drop worst_loading"),
        (pa.int64(), "generations evaluations"),
        (pa.float64(), "seconds"),
        (pa.int64(), "best_generation best_evaluations"),
        (pa.float64(), "best_seconds"),
        (pa.string(), "violations error gapower_version"),
        (pa.int64(), "front_points off_grid_loads"),
    ),
}
# Only a folder with traces has this table, and its trials are whole without it.
TRACES = "generations"
FRONTS = "fronts"
# These are written only if they have rows.
OPTIONAL = (TRACES, FRONTS)
# Columns that earlier releases did not write, with their value in such files.
ADDED_COLUMNS = {"gapower_version": "0.1.0", "parallel": 1} | dict.fromkeys(
    ("wkt", "front_points", "element", "phase", "off_grid_loads")
)


def check_version(version: Any, place: object) -> None:
    if not str(version).isdecimal():
        raise InputError(f"{place}: not written by gapower: it has no format version")
    if int(version) > FORMAT_VERSION:
        raise InputError(
            f"{place}: format version {version} is newer than version {FORMAT_VERSION}, which this gapower reads; "
            "upgrade gapower"
        )


def version_of(schema: pa.Schema) -> str:
    return (schema.metadata or {}).get(_VERSION_KEY, b"").decode()
