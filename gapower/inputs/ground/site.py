"""From nodes, listed routes and the ground to the graph of a case."""

from typing import NamedTuple

import numpy as np
import shapely

from gapower.case.model import Array, off_grid_costs_of
from gapower.case.routing import SAME_LENGTH
from gapower.case.settings import CaseSettings
from gapower.ground.cleaning import Lines
from gapower.ground.graphs import components
from gapower.ground.land import allowed_area, land_of, trespass, way_lengths_m, ways
from gapower.ground.model import Ground
from gapower.ground.taps import taps_on_open_ground
from gapower.inputs.context import Findings, Reading
from gapower.inputs.ground.housing import are_astray, note_unsupplied
from gapower.inputs.ground.streets import lay_streets
from gapower.inputs.lines.routes import Routes
from gapower.inputs.nodes.reader import Nodes
from gapower.system.errors import listing


class Site(NamedTuple):
    nodes: Nodes
    routes: Array | None
    courses: Array | None
    ground: Ground | None


def lay_out(
    nodes: Nodes,
    ground: Ground,
    streets: Lines | None,
    listed: Routes | None,
    laid: Routes | None,
    settings: CaseSettings,
    reading: Reading,
    findings: Findings,
) -> Site:
    """`ground` lacks its streets, which come as they are drawn."""
    places_sources = settings.new_sources is not None
    if findings.problems and listed and not places_sources and nodes.records["is_source"].any():
        # So that one run names these too.
        known = np.concatenate([part.records for part in (listed, laid) if part])
        _name_unreachable(nodes, _reached(nodes, known, ground, is_open=False), "no route", findings)
    findings.stop_if_any()
    if ground.has_borders:
        _check_nodes(nodes, ground, findings)
    listed = listed and _with_lengths(listed, nodes, ground, findings)
    laid = laid and _with_lengths(_over(laid, listed), nodes, ground, findings)
    findings.stop_if_any()
    parts = [listed and _within_borders(listed, laid, ground, nodes)]
    if streets:
        nodes, ground, parts[0] = lay_streets(nodes, ground, streets, laid, settings, reading, findings)
    elif ground.grid is not None:
        nodes = nodes.numbered(
            "Tap", taps_on_open_ground(ground, nodes.xy_m[~nodes.records["is_source"]]), is_source=True
        )
    tables = [part for part in (*parts, laid) if part]
    routes = np.concatenate([part.records for part in tables]) if tables else None
    courses = np.concatenate([part.courses for part in tables]) if tables else None
    reached = _reached(nodes, routes, ground, not (listed or streets), places_sources)
    # A load that may stay off the grid needs no way to it.
    reached |= ~np.isnan(off_grid_costs_of(nodes.records, settings))
    _name_unreachable(nodes, reached, "no route" if listed else "no street" if streets else "no way", findings)
    return _in_order(
        Site(nodes, routes, courses, ground if ground != Ground(clearance_m=ground.clearance_m) else None), reached
    )


def _check_nodes(nodes: Nodes, ground: Ground, findings: Findings) -> None:
    for node in np.flatnonzero(are_astray(nodes, ground) & ~nodes.records["optional"]).tolist():
        cause = trespass(ground, shapely.points(nodes.xy_m[node]))
        findings.problems.append(f"{nodes.where(node)} {cause}, so no line may reach it")
    findings.stop_if_any()


def _over(laid: Routes, listed: Routes | None) -> Routes:
    """A cable on a listed route takes over what that route says, unless its own row says otherwise."""
    if listed is None:
        return laid
    records, courses, rows = laid.records.copy(), laid.courses.copy(), listed.rows_of(laid)
    own, theirs = np.flatnonzero(rows >= 0), listed.records[rows[rows >= 0]]
    is_bare = np.isnan(records["length_km"][own])
    records["length_km"][own[is_bare]] = theirs["length_km"][is_bare]
    for key in ("conductor", "fixed_cost"):
        records[key][own] = theirs[key]
    records["outage_h_per_km"][own] = np.fmax(records["outage_h_per_km"][own], theirs["outage_h_per_km"])
    same_way = np.where(
        theirs["start"] == records["start"][own], listed.courses[rows[own]], shapely.reverse(listed.courses[rows[own]])
    )
    courses[own] = np.where(shapely.is_missing(courses[own]), same_way, courses[own])
    return laid._replace(records=records, courses=courses)


def _with_lengths(routes: Routes, nodes: Nodes, ground: Ground, findings: Findings) -> Routes:
    """A route without a course takes the shortest way, and one without a length that of its course."""
    records, courses = routes.records.copy(), routes.courses.copy()
    starts, ends = nodes.xy_m[records["start"]], nodes.xy_m[records["end"]]
    if ground.has_borders:
        bare = shapely.is_missing(courses)
        courses[bare] = ways(ground, starts[bare], ends[bare])
    way_km = np.where(shapely.is_missing(courses), way_lengths_m(None, starts, ends), shapely.length(courses)) / 1000
    records["length_km"] = np.where(np.isnan(records["length_km"]), way_km, records["length_km"])
    for start, end in records[np.isnan(records["length_km"])][["start", "end"]].tolist():
        findings.problems.append(f"{routes.table.place}: no length_km for {nodes.ids[start]} - {nodes.ids[end]}")
    return routes._replace(records=records, courses=courses)


def _within_borders(listed: Routes, laid: Routes | None, ground: Ground, nodes: Nodes) -> Routes:
    """Less those that the ground forbids, and those that an existing line replaces, being no longer."""
    kept = np.ones(len(listed.records), bool)
    if laid:
        own = np.flatnonzero((rows := laid.rows_of(listed)) >= 0)
        kept[own] = listed.records["length_km"][own] < laid.records["length_km"][rows[own]] * (1 - SAME_LENGTH)
        kept[own] &= listed.records["existing"][own] < 0
    if ground.has_borders:
        astray = kept & (listed.records["existing"] < 0) & ~shapely.covers(allowed_area(ground), listed.courses)
        listed.table.warn(astray, "to", "the course runs where the obstacles or the boundary forbid it, so left out")
        kept &= ~astray
    return listed.only(kept)


def _reached(nodes: Nodes, routes: Array | None, ground: Ground, is_open: bool, places_sources: bool = False) -> Array:
    """The nodes to which a line can come from a source. Where it `is_open`, a line may join any two."""
    count, is_source = len(nodes.ids), nodes.records["is_source"] | (places_sources & ~nodes.records["optional"])
    if is_open and not ground.has_borders:
        return np.full(count, is_source.any())
    edges = [] if routes is None else [[routes["start"], routes["end"]]]
    if is_open:
        on_land = np.flatnonzero(~are_astray(nodes, ground))
        _, first, part = np.unique(land_of(ground).parts(nodes.xy_m[on_land]), return_index=True, return_inverse=True)
        edges.append([on_land, on_land[first[part]]])
    island = components(count, *np.hstack(edges))
    return np.isin(island, island[is_source])


def _name_unreachable(nodes: Nodes, reached: Array, lacking: str, findings: Findings) -> None:
    spared = ~reached & nodes.are_unchosen & (reached & nodes.are_unchosen).any()
    note_unsupplied(nodes, spared, f"{lacking} leads to a source", findings)
    for node in np.flatnonzero(~reached & ~nodes.records["optional"] & ~spared).tolist():
        findings.problems.append(f"{nodes.where(node)} is unreachable: {lacking} leads to a source")
    if len(lost := np.flatnonzero(~reached & nodes.records["optional"] & (nodes.rows >= 0))):
        findings.assumptions.append(
            f"Junctions that no line can reach are left out: {listing([nodes.ids[v] for v in lost])}."
        )


def _in_order(site: Site, kept: Array) -> Site:
    """Loads, then junctions, then sources."""
    nodes, routes, courses, ground = site
    order = np.flatnonzero(kept)[np.argsort(nodes.records["is_source"][kept], kind="stable")]
    if routes is not None and courses is not None:
        place, usable = np.empty(len(kept), int), kept[routes["start"]] & kept[routes["end"]]
        place[order] = np.arange(len(order))
        routes, courses = routes[usable], courses[usable]
        routes["start"], routes["end"] = place[routes["start"]], place[routes["end"]]
        courses[shapely.get_num_coordinates(courses) <= 2] = None
    return Site(
        nodes.only(order), routes, None if courses is None or shapely.is_missing(courses).all() else courses, ground
    )
