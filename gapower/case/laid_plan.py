"""A plan for a laid network: a row for each of its branches, and one for each line or transformer that is added."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gapower.case.model import Array, Case
from gapower.case.tables import bundle_size
from gapower.system.errors import InputError

# An added row lies beside its `branch`. A line to a new node has none, which is -1.
LAID_PLAN = np.dtype(
    [(name, "i4") for name in ("start", "end", "conductor", "branch")] + [("normally_open", "?"), ("is_added", "?")]
)
_BESIDE = "beside "


def as_laid(case: Case) -> Array:
    """The plan that changes nothing."""
    assert case.network
    branches = case.network.branches
    plan = np.zeros(len(branches), LAID_PLAN)
    plan["start"], plan["end"], plan["conductor"] = branches["start"], branches["end"], branches["size"]
    plan["normally_open"], plan["branch"] = branches["is_open"], np.arange(len(branches))
    return plan


def are_transformers(case: Case, plan: Array) -> Array:
    assert case.network
    return plan["branch"] >= case.network.line_count


def element_of(case: Case, row: Any) -> str | None:
    """The cell of the column `element`."""
    assert case.network
    return _BESIDE * bool(row["is_added"]) + case.network.name_of(row["branch"]) if row["branch"] >= 0 else None


def laid_rows(case: Case, plan: Array) -> list[dict[str, Any]]:
    """A transformer's type stands under `conductor`."""
    assert case.network
    rows, ids = [], case.node_ids
    for row, is_transformer in zip(plan, are_transformers(case, plan).tolist(), strict=True):
        names = case.network.transformer_names if is_transformer else case.conductor_names
        more, kind = divmod(int(row["conductor"]), len(names))
        own = {"from": ids[row["start"]], "to": ids[row["end"]], "conductor": names[kind]}
        rows.append(own | {"normally_open": bool(row["normally_open"]), "parallel": more + 1})
        rows[-1]["element"] = element_of(case, row)
    return rows


def laid_plan_from_rows(case: Case, rows: Sequence[Mapping[str, Any]], opens_others: bool = False) -> Array:
    """A row without `element` takes the next branch between its nodes. Lines that no row names stay, or are opened."""
    assert case.network
    network, plan, added = case.network, as_laid(case), []
    plan["normally_open"][: network.line_count] |= opens_others
    nodes = {str(index): node for index, node in network.buses.tolist()}
    nodes |= {name: node for node, name in enumerate(case.node_ids)}
    named = {network.name_of(branch): branch for branch in range(len(plan))}
    between: dict[frozenset[int], list[int]] = {}
    for branch, pair in enumerate(plan[["start", "end"]].tolist()):
        between.setdefault(frozenset(pair), []).append(branch)
    taken: set[int] = set()
    for row in sorted(rows, key=lambda row: not row.get("element")):
        ends, element = (nodes.get(row["from"], -1), nodes.get(row["to"], -1)), row.get("element") or ""
        laid, where = between.get(frozenset(ends), []), f"{element or 'line'} from {row['from']} to {row['to']}"
        if element:
            branch = named.get(element.removeprefix(_BESIDE), -1)
            if branch not in laid or (branch in taken and not element.startswith(_BESIDE)):
                raise InputError(f"{where}: is listed twice" if branch in laid else f"the network has no {where}")
        else:
            branch = next((each for each in laid if each not in taken), laid[0] if laid else -1)
        if branch < 0 and not (min(ends) >= 0 and ends[0] != ends[1] and network.levels["is_new"][[*ends]].any()):
            raise InputError(f"the network has no {where}; a new line lies beside a laid one, or leads to a new node")
        names = network.transformer_names if branch >= network.line_count else case.conductor_names
        if row["conductor"] not in names:
            raise InputError(f"{where}: '{row['conductor']}' is in neither the network nor its catalogue")
        size = bundle_size(names.index(row["conductor"]), row.get("parallel", 1), len(names))
        if branch < 0 or branch in taken or element.startswith(_BESIDE):
            added.append((*ends, size, branch, row["normally_open"], True))
        else:
            taken.add(branch)
            plan["conductor"][branch], plan["normally_open"][branch] = size, row["normally_open"]
    return np.concatenate([plan, np.array(added, LAID_PLAN)])
