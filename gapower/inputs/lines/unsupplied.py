"""Under `new_sources`, a line that a plan forgets looks like a wish for one more source."""

import csv
from collections.abc import Collection
from pathlib import Path

import numpy as np

from gapower.case.model import Array, Case
from gapower.case.placing import placed_sources
from gapower.system.errors import listing


def unsupplied_warnings(case: Case, plan: Array, place: object, meant: Collection[str] | None) -> list[str]:
    """`meant` names the plan's sources. Where they are not known, a source is meant if it feeds a line."""
    placed = placed_sources(case, plan)
    if meant is None:
        placed = placed[case.is_load[placed] & ~np.isin(placed, plan["start"][~plan["normally_open"]])]
    # CSV files guard a name that looks like a formula with an apostrophe.
    known = {*(meant or ()), *(name.removeprefix("'") for name in meant or ())}
    names = [f"'{case.node_ids[node]}'" for node in placed if case.node_ids[node] not in known]
    priced = "each is" if len(names) > 1 else "it is"
    cause = f"no line supplies {listing(names, 30)}, so {priced} priced with a new source of its own"
    return [f"{place}: {cause}; if that is not meant, add the missing line"] if names else []


def sources_beside(lines: Path) -> set[str] | None:
    """The new sources that gapower listed with these lines, if that table is still there."""
    try:
        with lines.with_name("sources.csv").open(encoding="utf-8-sig", newline="") as file:
            return {row["id"] for row in csv.DictReader(file) if str(row["placed"]).lower() == "true"}
    except (OSError, ValueError, KeyError, csv.Error):
        return None
