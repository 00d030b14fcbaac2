"""The routes of a case with streets, and what to tell the user about them."""

from dataclasses import replace

import numpy as np
import shapely

from gapower.case.model import Array
from gapower.case.settings import CaseSettings
from gapower.case.street_lines import are_limited
from gapower.case.tables import BYPASS, SERVICE_DROP, STREET, new_routes
from gapower.ground.cleaning import Lines, Mending, Streets, clean, clipped
from gapower.ground.graphs import components
from gapower.ground.joining import join
from gapower.ground.land import allowed_area, land_of, way_lengths_m, ways
from gapower.ground.model import Ground
from gapower.ground.nearest import homes, nearest_segments
from gapower.ground.segments import norm
from gapower.ground.taps import taps_along_streets
from gapower.inputs.context import Findings, Reading
from gapower.inputs.ground.spurs import with_spurs
from gapower.inputs.lines.routes import Routes
from gapower.inputs.nodes.reader import Nodes
from gapower.system.errors import EXAMPLES, InputError, listing

# A service drop this long shows that the map of streets does not cover the site.
_DOUBTFUL_SERVICE_M = 500
_JOINS_CROSSINGS = {"auto": None, "join": True, "bridge": False}


def lay_streets(
    nodes: Nodes,
    ground: Ground,
    lines: Lines,
    laid: Routes | None,
    settings: CaseSettings,
    reading: Reading,
    findings: Findings,
) -> tuple[Nodes, Ground, Routes]:
    places_sources = settings.new_sources is not None
    streets, mending = clean(lines, reading.street_gap_m, _JOINS_CROSSINGS[reading.street_crossings])
    findings.assumptions += _mended(mending, reading)
    if ground.has_borders:
        whole, streets = streets, clipped(streets, land_of(ground).area, allowed_area(ground))
        _note_loss(whole, streets, "where obstacles or the boundary forbid lines", findings)
    if not len(streets.ends):
        raise InputError(*findings.problems, "streets: none is left on which a line may run")
    if ground.grid is not None:
        taps_m = taps_along_streets(ground, streets, nodes.xy_m[~nodes.records["is_source"]], reading.street_reach_m)
        nodes = nodes.numbered("Tap", taps_m, is_source=True)
    taken = np.zeros((0, 2), int) if laid is None else np.column_stack([laid.records["start"], laid.records["end"]])
    reach_m = reading.street_reach_m
    if nodes.are_unchosen.any() and "street_reach_m" not in reading.model_fields_set:
        # An extract's edge cuts many streets off from the rest.
        reach_m = _DOUBTFUL_SERVICE_M if places_sources else np.inf
    streets = _without_islands(ground, streets, nodes, taken, places_sources, reach_m, findings)

    found = join(ground, streets, nodes.xy_m, nodes.records["is_source"] | nodes.records["optional"], taken)
    nodes = nodes.numbered("J", found.junctions, is_source=False)
    pairs, tips = np.vstack([found.services, found.stretches]), nodes.xy_m[found.services.T]
    routes, courses = new_routes(*pairs.T), np.concatenate([ways(ground, *tips), found.courses])
    routes["kind"] = np.repeat([SERVICE_DROP, STREET], [len(found.services), len(found.stretches)])
    routes["length_km"] = np.append(way_lengths_m(ground, *tips), shapely.length(found.courses)) / 1000
    _note_services(
        nodes, routes[(routes["kind"] == SERVICE_DROP) & ~nodes.records["optional"][routes["start"]]], findings
    )
    shapes = shapely.line_merge(shapely.multilinestrings(streets.segments))
    own = Routes(routes, courses, None).only(np.isfinite(routes["length_km"]))
    nodes, own = _with_bypasses(nodes, own, are_limited(nodes.records, settings))
    return with_spurs(nodes, replace(ground, streets=shapes), own, reading.street_spur_m, settings, findings)


def _with_bypasses(nodes: Nodes, routes: Routes, is_limited: Array) -> tuple[Nodes, Routes]:
    """A source takes the place of its street point, so other feeders get a junction beside it to branch at."""
    records, count = routes.records, len(nodes.ids)
    is_service = records["kind"] == SERVICE_DROP
    stretches = np.bincount(np.append(records["start"][~is_service], records["end"][~is_service]), minlength=count)
    has_services = np.isin(np.arange(count), records["end"][is_service])
    sources = np.flatnonzero(is_limited & (stretches > np.where(has_services, 0, 2)))
    moved = np.flatnonzero(is_service & np.isin(records["end"], sources))
    services, links = records[moved], new_routes(count + np.arange(len(sources)), sources)
    services["end"], links["kind"] = count + np.searchsorted(sources, services["end"]), BYPASS
    courses = np.concatenate([routes.courses, routes.courses[moved], np.full(len(sources), None)])
    nodes = nodes.numbered("J", nodes.xy_m[sources], is_source=False)
    return nodes, Routes(np.concatenate([records, services, links]), courses, None)


def _mended(mending: Mending, reading: Reading) -> list[str]:
    done = {
        f"gaps closed (up to street_gap_m={reading.street_gap_m:g})": mending.gaps,
        "T-junctions joined": mending.t_junctions,
        "doubled segments left out": mending.doubled,
        "crossings without a shared vertex joined": mending.crossings,
        "crossings taken as bridges": mending.bridges,
    }
    text = "; ".join(f"{what}: {count:,}" for what, count in done.items() if count)
    return [f"Streets: {text}{' (see street_crossings)' * bool(mending.crossings or mending.bridges)}."] * bool(text)


def _note_loss(before: Streets, after: Streets, why: str, findings: Findings) -> None:
    lost_m = shapely.length(before.segments).sum() - shapely.length(after.segments).sum()
    if lost_m >= 0.5:
        findings.assumptions.append(f"Streets left out {why}: {lost_m:,.0f} m.")


class _Islands:
    """The parts into which streets fall, with the existing lines between them."""

    def __init__(self, ground: Ground, streets: Streets, xy_m: Array, laid: Array) -> None:
        self._streets, self._xy_m, home = streets, xy_m, homes(ground, streets, xy_m)
        across = [np.column_stack([one[laid[:, 0]], other[laid[:, 1]]]) for one in home for other in home]
        part = components(len(streets.xy), *np.vstack([streets.ends, *across]).T)
        # A column of two for each node, which differ where an obstacle hides its nearest street.
        self.of_node, self._of_segment = part[home], part[streets.ends[:, 0]]

    def only(self, parts: Array) -> Streets:
        return self._streets.only(np.isin(self._of_segment, parts))

    def stranded(self, nodes: Array, parts: Array) -> tuple[Array, Array]:
        """Those of the marked nodes that lie beside other parts than these, and how far they are from these."""
        stranded = np.flatnonzero(nodes & ~np.isin(self.of_node, parts).any(axis=0))
        return stranded, norm(self._xy_m[stranded] - nearest_segments(self.only(parts), self._xy_m[stranded])[1])


def _without_islands(
    ground: Ground,
    streets: Streets,
    nodes: Nodes,
    laid: Array,
    places_sources: bool,
    reach_m: float,
    findings: Findings,
) -> Streets:
    """Keep the streets that join loads to a source. A node beside others joins those, if they are within reach."""
    is_source, is_load = nodes.records["is_source"], ~nodes.records["is_source"] & ~nodes.records["optional"]
    # First a source may leave a scrap of street that feeds nothing, then the loads leave theirs.
    whole, islands = streets, _Islands(ground, streets, nodes.xy_m, laid)
    sources, services_m = islands.stranded(is_source & ~nodes.records["optional"], islands.of_node[:, is_load])
    moved, staying = sources[services_m <= reach_m], np.append(np.flatnonzero(is_load), sources[services_m > reach_m])
    islands = _Islands(ground, islands.only(islands.of_node[:, staying]), nodes.xy_m, laid)
    fed = islands.of_node[:, is_source].ravel()
    if places_sources:
        fed = np.append(fed, np.bincount(islands.of_node[0, is_load]).argmax())
    if not len(fed):
        raise InputError(*findings.problems, "grid: no part of it lies where lines may run")
    loads, services_m = islands.stranded(is_load, fed)
    while places_sources and (services_m > reach_m).any():
        # The largest parts first, which the loads of scraps may then join.
        far = np.bincount(islands.of_node[0, loads[services_m > reach_m]])
        fed = np.append(fed, np.flatnonzero(far > far.max() / 2))
        loads, services_m = islands.stranded(is_load, fed)
    for node, metres in zip(loads[services_m > reach_m], services_m[services_m > reach_m], strict=True):
        findings.problems.append(
            f"{nodes.where(node)} is unreachable: its street leads to no source, and the nearest that does is "
            f"{metres:,.0f} m away; draw the missing street, or raise street_gap_m or street_reach_m"
        )
    findings.stop_if_any()
    streets, joined = islands.only(fed), np.append(loads, moved)
    _note_loss(whole, streets, "since they join no load to a source", findings)
    if len(joined):
        names = listing([f"'{nodes.ids[node]}'" for node in joined], EXAMPLES)
        findings.warnings.append(f"The nearest street of these nodes is cut off, so they join the next one: {names}")
    return streets


def _note_services(nodes: Nodes, services: Array, findings: Findings) -> None:
    services = services[np.argsort(services["length_km"], kind="stable")]
    services = services[np.unique(services["start"], return_index=True)[1]]
    services = services[np.isfinite(services["length_km"])]
    services = services[np.argsort(-services["length_km"], kind="stable")]
    named = [f"'{nodes.ids[node]}' ({1000 * km:,.0f} m)" for node, km in services[["start", "length_km"]].tolist()]
    if far := int((services["length_km"] > _DOUBTFUL_SERVICE_M / 1000).sum()):
        findings.warnings.append(
            f"Far from every street, and joined by a long service drop: {listing(named[:far], EXAMPLES)}"
        )
    elif named:
        findings.assumptions.append(f"The longest service drop from a street is that of {named[0]}.")
