"""A plan for a laid network: a table of lines, and the transformers in the measures beside it."""

import csv
from pathlib import Path
from typing import Any

from gapower.case.laid_plan import laid_plan_from_rows
from gapower.case.model import Array, Case
from gapower.inputs.formats.text import decode, read_bytes
from gapower.inputs.lines import columns
from gapower.inputs.tables import unused
from gapower.inputs.tables.table import Table
from gapower.system.errors import InputError


def read_laid_plan(case: Case, table: Table, is_open: Array, path: Path | None) -> Array:
    """Lengths and courses are the network's own."""
    assert case.network
    ids = list(dict.fromkeys([*case.node_ids, *map(str, case.network.buses["index"].tolist())]))
    names = list(dict.fromkeys([*case.conductor_names, *case.network.transformer_names]))
    start, end = (columns.indices(table, key, ids, "node") for key in ("from", "to"))
    cells = start, end, columns.indices(table, "conductor", names, "conductor"), columns.parallel_counts(table), is_open
    table.set_aside("length_km", "geometry", "existing")
    unused.account(table)
    table.findings.stop_if_any()
    rows = [
        {
            "from": ids[one],
            "to": ids[other],
            "conductor": names[kind],
            "parallel": count,
            "normally_open": opened,
            "element": element,
        }
        for one, other, kind, count, opened, element in zip(
            *(each.tolist() for each in cells), table.texts("element"), strict=True
        )
    ]
    if (
        len(case.network.transformers)
        and columns.is_own_output(table)
        and not any("trafo" in row["element"] for row in rows)
    ):
        rows += _transformers_beside(table, path, names)
    try:
        return laid_plan_from_rows(case, rows)
    except InputError as error:
        raise InputError(f"{table.place}: {error}") from None


def _transformers_beside(table: Table, path: Path | None, names: list[str]) -> list[dict[str, Any]]:
    if path is None or not (measures := path.with_name("measures.csv")).is_file():
        table.findings.warnings.append(
            f"{table.place}: has no measures.csv beside it, so the transformers stay as laid"
        )
        return []
    text = decode(read_bytes(measures, table.findings), measures, None, table.findings)
    try:
        return [
            {
                "from": row["from"],
                "to": row["to"],
                # CSV files guard a name that looks like a formula with an apostrophe.
                "conductor": row["type"] if row["type"] in names else row["type"].removeprefix("'"),
                "parallel": max(1, int(row["parallel"])),
                "normally_open": False,
                "element": f"beside trafo {row['beside']}" if row["beside"] else f"trafo {row['index']}",
            }
            for row in csv.DictReader(text.splitlines(keepends=True))
            if row["element"] == "trafo"
        ]
    except (KeyError, ValueError, TypeError, AttributeError, csv.Error):
        raise InputError(
            f"{measures}: is not as gapower wrote it; move it away to keep the transformers as laid"
        ) from None
