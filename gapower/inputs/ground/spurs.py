"""The routes by which loads far from every street share a spur."""

from dataclasses import replace

import numpy as np
import shapely

from gapower.case.settings import CaseSettings
from gapower.case.tables import SERVICE_DROP, STREET, new_routes
from gapower.ground.land import way_lengths_m, ways
from gapower.ground.model import Ground
from gapower.ground.spurs import spur_links
from gapower.inputs.context import Findings
from gapower.inputs.lines.routes import Routes
from gapower.inputs.nodes.reader import Nodes


def with_spurs(
    nodes: Nodes, ground: Ground, routes: Routes, far_m: float | None, settings: CaseSettings, findings: Findings
) -> tuple[Nodes, Ground, Routes]:
    """Each node on a spur gets a junction at its own place, from which lines run to the streets and its neighbours.

    Its own service drops stay, and the junctions come last, so a plan without spurs keeps its names and its cost.
    """
    records, count = routes.records, len(nodes.ids)
    is_service, services_m = records["kind"] == SERVICE_DROP, np.full(count, np.inf)
    np.minimum.at(services_m, records["start"][is_service], 1000 * records["length_km"][is_service])
    served = np.flatnonzero(np.isfinite(services_m) & ~nodes.records["optional"])
    if far_m is None or not len(links := served[spur_links(ground, nodes.xy_m[served], services_m[served], far_m)]):
        return nodes, ground, routes
    if settings.limits.needs_separate_ties:
        # The ways of two neighbours to the street may overlap.
        findings.assumptions.append(
            "Spurs do not go with limits.parallel_ties=false, so far loads have service drops alone."
        )
        return nodes, ground, routes
    members = np.unique(links)
    junction = np.zeros(count, int)
    junction[members] = count + np.arange(len(members))
    roots = np.flatnonzero(is_service & np.isin(records["start"], members))
    starts = junction[np.append(records["start"][roots], links[:, 0])]
    spurs, tips = new_routes(starts, np.append(records["end"][roots], junction[links[:, 1]])), nodes.xy_m[links.T]
    spurs["kind"] = STREET
    spurs["length_km"] = np.append(records["length_km"][roots], way_lengths_m(ground, *tips) / 1000)
    courses = np.append(routes.courses[roots], ways(ground, *tips))
    services = new_routes(members, junction[members])
    services["kind"], services["length_km"] = SERVICE_DROP, 0
    far = f"Nodes over street_spur_m={far_m:g} from a street"
    findings.assumptions.append(f"{far} may share a spur with their neighbours: {len(members):,} nodes.")
    whole = Routes(
        np.concatenate([records, spurs, services]),
        np.concatenate([routes.courses, courses, np.full(len(services), None)]),
        None,
    )
    nodes = nodes.numbered("J", nodes.xy_m[members], is_source=False)
    return nodes, replace(ground, spurs=shapely.multilinestrings(courses)), whole
