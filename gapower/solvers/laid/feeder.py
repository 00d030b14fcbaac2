"""A laid network as a plain case, for the solvers that know no other. That is exact for the standard test feeders."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from gapower.case.laid_plan import as_laid
from gapower.case.model import Array, Case
from gapower.case.tables import new_routes
from gapower.ground.segments import distinct_pairs
from gapower.solvers.base import Found


def beyond_a_feeder(case: Case) -> str | None:
    """What a plain case could not hold of this network."""
    assert case.network
    lines, levels, settings = case.network.branches, case.network.levels, case.settings
    if lines["is_transformer"].any():
        return "transformers"
    has_charging = case.conductors["b_us_per_km"][lines["size"] % len(case.conductors)] != 0
    has_charging |= bool(case.conductors["b_us_per_km"][~case.conductors["withdrawn"]].any())
    found = {
        "switching=false": not settings.switching,
        "economics.switching_cost": settings.economics.switching_cost,
        "lines that have no switch": not lines["may_switch"].all(),
        "new nodes": levels["is_new"].any(),
        "several voltages": np.ptp(levels["voltage_kv"]) or np.ptp(case.nodes["voltage_pu"][case.fed_count :]),
        "storage or shunts": any(
            levels[f"{kind}_{unit}"].any() for kind in ("steady", "shunt") for unit in ("kw", "kvar")
        ),
        "open lines that draw charging": (has_charging & (lines["hangs_on"] > 0)).any(),
        "derated or leaking lines": (lines["derating"] != 1).any() or lines["g_us_per_km"].any(),
        "lines side by side": len(distinct_pairs(lines["start"], lines["end"])[0]) < len(lines),
        "lines within one node": (lines["start"] == lines["end"]).any(),
        "conductors of another level": not case.network.conductor_kv[~case.conductors["withdrawn"]].all(),
        "no load": not case.is_load.any(),
    }
    limits, source_pu = settings.limits, case.nodes["voltage_pu"][-1]
    found["a source outside the voltage limits"] = (
        not (limits.min_voltage_pu or 0) <= source_pu <= (limits.max_voltage_pu or 2)
    )
    return next((name for name, has in found.items() if has), None)


@lru_cache(maxsize=4)
def as_feeder(case: Case) -> Case:
    assert case.network
    lines, nodes, conductors = case.network.branches, case.nodes.copy(), case.conductors.copy()
    routes, keys = new_routes(lines["start"], lines["end"]), {"source_voltage_pu": float(nodes["voltage_pu"][-1])}
    routes["existing"], routes["length_km"], nodes["voltage_pu"] = lines["size"], lines["length_km"], 0
    if conductors["withdrawn"].all():
        # Solvers need something that is for sale, but each route then allows only what lies on it.
        routes["conductor"], conductors["withdrawn"] = lines["size"] % len(conductors), False
        keys["limits.max_parallel"] = 1
    return replace(case, nodes=nodes, conductors=conductors, routes=routes, courses=None, network=None).varied(keys)


def from_feeder(case: Case, plan: Array) -> Array:
    """The lines that a plan of `as_feeder` does not use are open."""
    laid, index = as_laid(case), as_feeder(case).route_index
    used = [index[pair] for pair in plan[["start", "end"]].tolist()]
    laid["normally_open"] = True
    laid["conductor"][used], laid["normally_open"][used] = plan["conductor"], plan["normally_open"]
    return laid


def found_on_feeder(case: Case, found: Found) -> Found:
    """A plain case has no cable beside one of another type, so its proof need not hold."""
    is_proven = found.proven and as_feeder(case).settings.limits.max_parallel == 1
    ends = [from_feeder(case, plan) for plan in found.front_ends]
    return found._replace(plan=from_feeder(case, found.plan), proven=is_proven, courses=None, front_ends=ends)
