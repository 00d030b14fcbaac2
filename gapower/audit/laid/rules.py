"""What a plan may do to a laid network, whatever the flows."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gapower.audit.laid.elements import branches_of, kinds_of
from gapower.audit.limits import Violation, line_name
from gapower.case.laid import is_of_level
from gapower.case.laid_plan import element_of
from gapower.case.model import Array, Case
from gapower.ground.segments import distinct_pairs


def name_of(case: Case, row: Any) -> str:
    element = element_of(case, row)
    return (
        line_name(case, row["start"], row["end"]) if element is None else "the one " * bool(row["is_added"]) + element
    )


def most_side_by_side(case: Case, is_transformer: Any, laid: Any) -> Any:
    """In service between two nodes, where so many are laid. One more transformer is always allowed."""
    return np.maximum(case.settings.limits.max_parallel, (laid + 1) * is_transformer)


def rule_violations(case: Case, plan: Array, purchases: Array) -> Iterator[Violation]:
    assert case.network

    def at(limit: str, rows: Array, cause: str) -> Iterator[Violation]:
        return (
            Violation(limit, where, None, None, f"{where} {cause}")
            for where in (name_of(case, row) for row in plan[rows])
        )

    branches, buys, voltage_kv = branches_of(case, plan), purchases["bought"] > 0, case.network.levels["voltage_kv"]
    cause = "has no switch" if case.settings.switching else "switching is false"
    yield from at(
        "switching",
        purchases["is_switched"] & ~(branches["may_switch"] & case.settings.switching),
        f"changes its state, but {cause}",
    )
    yield from at("for_sale", buys & ~purchases["is_for_sale"], "is of a type that is not for sale at its voltage")
    is_across = (plan["branch"] < 0) & ~is_of_level(voltage_kv[plan["start"]], voltage_kv[plan["end"]])
    yield from at("voltage_kv", is_across, "joins two voltage levels")
    pair, laid = distinct_pairs(plan["start"], plan["end"])[1], ~plan["is_added"] & ~branches["is_open"]
    now, before = (kinds_of(case, plan, sizes)[1] for sizes in (plan["conductor"], branches["size"]))
    count = np.bincount(pair, now * (buys | ~plan["normally_open"]))[pair]
    most = most_side_by_side(case, branches["is_transformer"], np.bincount(pair, before * laid)[pair])
    for row in np.flatnonzero(buys & (count > most)).tolist():
        where, limit = name_of(case, plan[row]), case.settings.limits.max_parallel
        message = f"{where} makes {count[row]:g} side by side, against limits.max_parallel={limit}"
        yield Violation("max_parallel", where, float(count[row]), float(most[row]), message)
