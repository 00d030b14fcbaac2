"""The level above a plan: a case of its own, whose loads are the plan's sources and have their ids."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gapower.case.model import Array, Case
from gapower.case.parts import only
from gapower.case.placing import placed_sources
from gapower.case.plan import courses_from_rows, plan_from_rows
from gapower.case.settings import Scenario
from gapower.case.tables import optional_nodes
from gapower.ground.graphs import nearest_pairs

# A transformer is offered so many taps on a grid. Obstacles or streets may make the nearest a bad one.
_NEAREST_TAPS = 8


def fed_from_above(case: Case, plan: Array) -> Array:
    """The sources in use, given ones first. A tap has a supply already."""
    given = np.flatnonzero(case.nodes["is_source"] & ~case.nodes["optional"])
    is_used = np.isin(given, [plan["start"], plan["end"]]) | case.draws_power[given]
    return np.append(given[is_used], placed_sources(case, plan))


def places_in(other: Case, case: Case, nodes: Array) -> Array:
    """The numbers that these nodes have in another case, or -1."""
    number = {name: node for node, name in enumerate(other.node_ids)}
    return np.array([number.get(case.node_ids[node], -1) for node in nodes], int)


def supply_case(case: Case, sites: Array) -> Case:
    """Its loads come first, and draw nothing yet."""
    whole = case.supply
    assert whole
    kept, is_tap = ~whole.is_load, whole.nodes["is_source"] & whole.nodes["optional"]
    if is_tap.any() and not whole.has_streets:
        kept[taps := np.flatnonzero(is_tap)] = False
        kept[taps[nearest_pairs(case.xy_m[sites], whole.xy_m[taps], _NEAREST_TAPS)[:, 1] if len(sites) else 0]] = True
    if not case.settings.poles:
        kept[places_in(whole, case, sites)] = True
        return only(whole, kept)
    above, loads = only(whole, kept), optional_nodes(case.origin.frame, case.xy_m[sites])
    loads["optional"], loads["secure"] = False, True
    ids = *(case.node_ids[site] for site in sites), *above.node_ids
    return replace(above, node_ids=ids, nodes=np.concatenate([loads, above.nodes]))


def with_intakes(above: Case, below: Case, loads: Array, intakes_kva: Array) -> Case:
    """With what these loads draw in each scenario of the level below."""
    nodes, scenarios = above.nodes.copy(), below.scenarios
    peak_kva = np.take_along_axis(intakes_kva, intakes_kva.real.argmax(axis=0)[None], 0)[0]
    nodes["load_kw"][loads], nodes["load_kvar"][loads] = np.maximum(peak_kva.real, 0), peak_kva.imag
    if len(scenarios) == 1 and not below.settings.scenarios:
        return replace(above, nodes=nodes)
    draws_kva = np.zeros((len(scenarios), len(nodes)), complex)
    draws_kva[:, loads], nodes["generation_kw"][loads] = intakes_kva, np.maximum(-intakes_kva.real.min(axis=0), 0)
    own = below.settings.scenarios
    listed = {
        name: Scenario.parse({"generation": share, "loss_hours": own[name].loss_hours if own else None})
        for name, share in zip(scenarios.names, scenarios.generation_factors.tolist(), strict=True)
    }
    settings = above.settings.model_copy(update={"scenarios": listed})
    return replace(above, settings=settings, nodes=nodes, draws_kva=draws_kva)


def with_rows_above(case: Case, plan: Array, rows: Sequence[Mapping[str, Any]]) -> Case:
    """With the lines of the level above as its choice, from rows that gapower wrote."""
    if not case.supply:
        return case
    lines = plan_from_rows(above := supply_case(case, fed_from_above(case, plan)), rows)
    courses = courses_from_rows(above, lines, rows) if above.has_courses and rows else None
    return replace(case, chosen=case.chosen._replace(supply=(lines, None, courses)))
