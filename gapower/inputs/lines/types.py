"""The transformers of a given plan, from the sources.csv beside it."""

from pathlib import Path

from gapower.case.model import Case
from gapower.case.transformers import with_types
from gapower.inputs.context import Findings, Reading
from gapower.inputs.lines.columns import Names, indices
from gapower.inputs.tables.headers import SOURCES
from gapower.inputs.tables.table import Table


def with_given_types(case: Case, lines: Path, findings: Findings) -> Case:
    """A new source that has no row there, or a blank, gets the type that suits it best."""
    if not (path := lines.with_name("sources.csv")).is_file() or path == lines:
        return case
    table = Table(path, SOURCES, Reading(), findings)
    if "id" not in table or "transformer" not in table:
        return case
    types, known = indices(table, "transformer", case.transformer_names, "transformer", True), Names(case.node_ids)
    findings.stop_if_any()
    rows = zip((known.find(text, table) for text in table.texts("id")), types.tolist(), strict=True)
    findings.assumptions.append(f"New sources have the transformers that {path} names.")
    return with_types(
        case, {case.node_ids[node]: case.transformer_names[kind] for node, kind in rows if min(node, kind) >= 0}
    )
