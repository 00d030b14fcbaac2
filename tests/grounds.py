"""Small random grounds, and what must hold on each.

Everything lies on a coarse lattice, so that ties, shared street points and sources on crossings are common.
"""

import math
from copy import deepcopy
from itertools import pairwise, product

import numpy as np
import shapely
from scipy.sparse.csgraph import dijkstra

import gapower
from gapower.solvers.alternatives import next_best
from gapower.solvers.front.exact import can_prove
from gapower.solvers.progress import Progress
from tests.builders import write_shapes, write_table

BLOCK_M = 100
CABLES = [("thin", 60, 1.9, 0.09, 3000), ("mid", 140, 0.64, 0.085, 7000), ("thick", 270, 0.21, 0.08, 19_000)]
RIVALS = 40
# With more loads and junctions, a front takes too long for so many grounds.
MOST_FRONT_NODES = 6
# The other solvers, and the limits that no proof takes.
BRIEF = {"effort": 0.02}
OTHERS = [
    ("annealed", {"generations": 10}, {}),
    ("decoded", {"generations": 10, "population": 30}, {}),
    ("decoded", {"generations": 10, "population": 30, "crossover": "feeders"}, {"flow": "ac"}),
    ("nsga2", {"generations": 10, "population": 30}, {}),
    ("savings", {}, {}),
    ("mst", {}, {}),
    ("memetic", BRIEF, {"flow": "ac"}),
    ("memetic", BRIEF, {"limits.max_conductor_types": 1}),
    ("memetic", BRIEF, {"limits.no_crossings": True}),
    ("memetic", BRIEF, {"limits.n_minus_1": True}),
    ("memetic", BRIEF, {"limits.n_minus_1": True, "limits.parallel_ties": False}),
    ("memetic", BRIEF, {"limits.n_minus_1": True, "limits.no_crossings": True}),
]
# Costs that differ by less than this share are the same.
SAME = 1e-7


def _pick(rng, options):
    return options[rng.integers(len(options))]


def _streets(rng):
    """A connected part of a lattice, with some bends and a diagonal."""
    corners = list(product(range(rng.integers(2, 5)), range(rng.integers(1, 4))))
    sides = [(a, b) for a, b in product(corners, corners) if a < b and math.dist(a, b) == 1]
    joined, kept = {corners[0]}, []
    while len(joined) < len(corners):
        kept.append(_pick(rng, [side for side in sides if (side[0] in joined) != (side[1] in joined)]))
        joined |= {*kept[-1]}
    kept += [side for side in sides if side not in kept and rng.random() < 0.5]
    kept += [((0, 0), (1, 1))] * ((1, 1) in corners and rng.random() < 0.2)
    streets = []
    for start, end in BLOCK_M * np.array(kept, float):
        bend = (start + end) / 2 + (end - start)[::-1] * [0.2, -0.2]
        streets.append(shapely.LineString([start, *[bend] * (rng.random() < 0.15), end]))
    return streets


def _spot(rng, plot):
    return tuple(10.0 * rng.integers(-3, np.array(plot["size_m"]) // 10 + 4) // (step := _pick(rng, [10, 50])) * step)


def _source(rng, plot):
    """On a crossing, along a street, on a load's street point, or anywhere."""
    street = _pick(rng, plot["lattice"])
    load = shapely.Point(_pick(rng, [node[2:4] for node in plot["nodes"] if node[1] == "load"]))
    foot = shapely.shortest_line(shapely.union_all(plot["lattice"]), load).coords[0]
    at = _pick(rng, [street.coords[0], street.interpolate(30).coords[0], foot, _spot(rng, plot)])
    price, capacity_kva = _pick(rng, [0, 0, 2000, 50_000]), _pick(rng, ["", "", 70, 150])
    return [f"S{len(plot['nodes'])}", "source", *at, 0, price, capacity_kva]


def _junction(rng, plot):
    return [f"P{len(plot['nodes'])}", "junction", *_spot(rng, plot), 0, 0, ""]


def _existing(rng, plot):
    """Straight, the long way round, or with a length of its own."""
    taken = [{*line[:2]} for line in plot["existing"]]
    pairs = [(a, b) for a, b in product(plot["nodes"], repeat=2) if a is not b and {a[0], b[0]} not in taken]
    start, end = _pick(rng, [pair for pair in pairs if pair[1][1] != "source"])
    course = shapely.LineString([start[2:4], _spot(rng, plot), end[2:4]]).wkt
    own = _pick(rng, [("", ""), (course, ""), ("", 0.2 + math.dist(start[2:4], end[2:4]) / 1000)])
    return [start[0], end[0], _pick(rng, plot["cables"])[0], *own]


def _obstacle(rng, plot):
    """A building, or a river."""
    x_m, y_m = np.array(_spot(rng, plot)) + 3
    width_m, height_m = _pick(rng, [(24, 24), (44, 14), (4, 254), (254, 4)])
    return shapely.box(x_m - width_m // 20 * 10, y_m, x_m - width_m // 20 * 10 + width_m, y_m + height_m)


def random_plot(seed):
    """The contents of a case's files."""
    rng = np.random.default_rng(seed)
    lattice = _streets(rng)
    plot = {"lattice": lattice, "size_m": shapely.total_bounds(lattice)[2:], "nodes": [], "existing": []}
    plot["cables"] = _pick(rng, [CABLES, CABLES[:2], CABLES[1:2]])
    for number in range(rng.integers(1, 7)):
        plot["nodes"].append([f"L{number}", "load", *_spot(rng, plot), _pick(rng, [5, 20, 35, 60]), 0, ""])
    plot["nodes"] += [_junction(rng, plot)] * (rng.random() < 0.15)
    for _ in range(rng.integers(1, 4)):
        plot["nodes"].append(_source(rng, plot))
    for _ in range(min(_pick(rng, [0, 0, 1, 2]), len(plot["nodes"]) - 1)):
        plot["existing"].append(_existing(rng, plot))
    points = shapely.multipoints([node[2:4] for node in plot["nodes"]])
    obstacles = [_obstacle(rng, plot) for _ in range(_pick(rng, [0, 1, 3]))]
    plot["layers"] = {
        "streets": lattice * (rng.random() < 0.85),
        "obstacles": [each for each in obstacles if not each.intersects(points)],
        "grid": [shapely.LineString([_spot(rng, plot), (-45, -45)])] * (rng.random() < 0.15),
    }
    drawn = {
        "economics.energy_price": _pick(rng, [0, 0.1]),
        "economics.route_cost_per_km": _pick(rng, [0, 5000]),
        "limits.voltage_drop": _pick(rng, [None, None, 0.03, 0.08]),
        "limits.max_parallel": _pick(rng, [1, 1, 1, 2]),
    }
    # A proof cannot count the feeders of new sources.
    either = [{"limits.max_feeders": int(rng.integers(1, 3))}, {"new_sources": {"cost": 4000, "capacity_kva": 120}}]
    plot["keys"] = drawn | _pick(rng, [*either, {}, {}, {}]) | {"street_spur_m": _pick(rng, [150, 5])}
    return plot


def loosened(plot, seed):
    """The same with one more thing that a plan may use, or one limit less."""
    rng, plot = np.random.default_rng([seed, 1]), deepcopy(plot)
    kind = _pick(rng, ["existing", "existing", "source", "source", "junction", "limit"])
    if kind == "existing" and len(plot["existing"]) < len(plot["nodes"]) / 2:
        plot["existing"].append(_existing(rng, plot))
    elif kind == "limit":
        plot["keys"] |= (
            {"limits.max_feeders": None} if "limits.max_feeders" in plot["keys"] else {"limits.max_parallel": 2}
        )
    else:
        plot["nodes"].append((_junction if kind == "junction" else _source)(rng, plot))
    return plot


def case_of(plot, folder):
    """None if it is refused, as when an obstacle cuts a load off."""
    keys = {key: write_shapes(folder / f"{key}.csv", *shapes) for key, shapes in plot["layers"].items() if shapes}
    tables = {
        "conductors": ("name,ampacity_a,r_ohm_per_km,x_ohm_per_km,price_per_km", plot["cables"]),
        "existing": ("from,to,conductor,wkt,length_km", plot["existing"]),
    }
    keys |= {key: str(write_table(folder / f"{key}.csv", *table)) for key, table in tables.items() if table[1]}
    keys |= {"voltage_kv": 0.4, "crs": "local", "limits.current_density": None, "limits.power_factor_deviation": None}
    nodes = write_table(folder / "nodes.csv", "id,kind,x_m,y_m,load_kw,fixed_cost,capacity_kva", plot["nodes"])
    try:
        return gapower.load_case(nodes, keys | plot["keys"])
    except gapower.InputError as error:
        if not any(words in str(error) for words in ("unreachable", "in an obstacle", "none is left", "no part of it")):
            raise
    return None


def faults(seed, folder):
    """What is wrong on the ground of this seed, in words; None if the ground is refused."""
    plot = random_plot(seed)
    if (case := case_of(plot, folder)) is None:
        return None
    proof = gapower.solve(case, "exact")
    least, found = _cost(proof), [*["no proof"] * (not proof.proven), *_disagreements(proof)]

    # The target only ends the search, which any plan below the proven one would reach too.
    search = gapower.solve(case, seed=seed, settings={"target_cost": least} if proof.feasible else BRIEF)
    if _is_below(least, _cost(search)):
        found.append(f"memetic costs {search.cost_total}, and the proven plan {least}")
    if proof.feasible and (search.lower_bound is None or _is_below(least, search.lower_bound)):
        found.append(f"the bound is {search.lower_bound}, and the proven plan costs {least}")

    rng = np.random.default_rng([seed, 2])
    algo, settings, keys = _pick(rng, OTHERS)
    start = proof.best if algo == "memetic" and "limits.parallel_ties" not in keys and rng.random() < 0.3 else None
    other = gapower.solve(case.varied(keys), algo, settings=settings, start=start, bound_seconds=0)
    found += [f"{algo} {keys}: {each}" for each in _disagreements(other)] + _disagreements(search)
    rivals = [gapower.check(case, lines) for lines in _rivals(case, proof.attempt.lines, rng)]
    found += _faults_of_the_front(case, least, [search.attempt, other.attempt, *rivals]) if can_prove(case) else []
    rivals += next_best(proof.best, 2, seed, Progress()) if proof.feasible and seed % 4 == 0 else []
    for rival in (search.attempt, other.attempt, *rivals):
        if _is_below(_cost(rival), least):
            found.append(f"a plan costs {rival.cost_total}, and the proven one {least}: {rival.lines}")

    found += _faults_of_connections(case, proof, keys, np.random.default_rng([seed, 3]))
    found += _faults_of_levels(case, plot, folder, keys, np.random.default_rng([seed, 4]))
    found += _lawful_lines_refused(case, plot) if plot["layers"]["streets"] else []
    looser = case_of(loosened(plot, seed), folder)
    # A scrap of street that gains a source is no longer left out, and its loads must then join it.
    is_looser = looser and (not plot["layers"]["streets"] or looser.ground.streets.equals(case.ground.streets))
    if is_looser and _is_below(least, cost := _cost(gapower.solve(looser, "exact"))):
        found.append(f"the looser case costs {cost}, and this one {least}")
    return found


def _faults_of_connections(case, proof, keys, rng):
    """One of the features of villages, beside the proof without it."""
    least, annuity, loads = _cost(proof), case.settings.economics.annuity_factor, case.is_load.sum()
    kind = _pick(rng, ["connection", "off grid", "budget", "service", "poles"])
    if kind == "connection":
        paid, least = case.varied({"economics.connection_cost": 300}), least + 300 * annuity * loads
        exact, search = gapower.solve(paid, "exact"), gapower.solve(paid, settings=BRIEF)
        is_wrong = _is_below(least, _cost(exact)) or any(_is_below(_cost(each), least) for each in (exact, search))
        is_wrong |= _is_below(least, search.lower_bound or 0)
        return (
            ["a connection's cost changes the plan"] * bool(is_wrong) + _disagreements(exact) + _disagreements(search)
        )
    capital = proof.attempt.capital_cost
    keys = (
        keys
        | {
            "off grid": {"economics.off_grid_cost": capital / loads},
            "budget": {"limits.capital": 0.7 * capital},
            "service": {"service": {"conductor": case.conductor_names[0], "max_length_m": _pick(rng, [None, 40])}},
            "poles": {"poles": {"cost": 500, "max_span_m": 40, "clearance_m": _pick(rng, [0, 3])}},
        }[kind]
    )
    if kind in ("service", "poles") and (
        len(case.conductors) < 2 or case.has_existing_lines or "limits.n_minus_1" in keys
    ):
        return []
    try:
        result = gapower.solve(varied := case.varied(keys), settings={"effort": 0.02, "generations": 8})
    except gapower.InputError as error:
        return [] if any(name in str(error) for name in ("service", "limits.capital", "with poles")) else [str(error)]
    found = _disagreements(result)
    if kind == "poles":
        rules = {each.limit for each in result.attempt.violations} & {"streets", "obstacles", "max_span_m", "service"}
        return found + [f"poles break {each}" for each in rules]
    if kind == "service":
        return found + ["service drops beat the proof"] * bool(_is_below(_cost(result), least))
    # To connect none is always feasible.
    none = annuity * (capital * (kind == "off grid") + gapower.check(varied, []).source_capital.sum())
    is_worse = not result.feasible or (kind == "off grid" and _is_below(none, _cost(result)))
    return found + [f"{kind}: worse than no grid"] * bool(is_worse)


def _faults_of_levels(case, plot, folder, keys, rng):
    """A level above or shared trenches only add to a plan or take from it, and the plan is read back at its cost."""
    shares = bool(plot["layers"]["streets"]) and rng.random() < 0.5
    above = {"preset": "mv_overhead", "voltage_kv": 35, "sources": [case.node_ids[-1]]}
    keys = keys | {"economics.route_cost_per_km": 30_000}
    more = {"economics.share_routes": True} if shares else {"supply": above}
    if (not shares and "limits.n_minus_1" in keys) or not (
        varied := case_of(plot | {"keys": plot["keys"] | more}, folder)
    ):
        return []
    result = gapower.solve(varied := varied.varied(keys), settings=BRIEF | {"generations": 2}, bound_seconds=0)
    if not result.feasible:
        return []
    alone, again = gapower.check(case.varied(keys), result.best), gapower.check(varied, result.best.stored_rows())
    is_wrong = _is_below(*(alone.cost_total, result.cost_total)[:: 1 if shares else -1])
    is_same = again.feasible and math.isclose(again.cost_total, result.cost_total, rel_tol=1e-6)
    return [f"{'shared' if shares else 'supplied'}: its cost is wrong"] * bool(is_wrong or not is_same)


def _faults_of_the_front(case, least, rivals):
    """It holds the optimum, and no feasible plan lies below it."""
    if case.load_count > MOST_FRONT_NODES:
        return []
    front = gapower.front(case)
    best = front.best.cost_total if front.plans else math.inf
    found = (
        []
        if front.proven and math.isclose(best, least, rel_tol=SAME, abs_tol=SAME)
        else [f"the front's best costs {best}"]
    )
    for rival in (gapower.check(case, each) for each in rivals):
        point = np.array([rival.cost_investment, rival.cost_losses + rival.cost_outage])
        if rival.feasible and not (front.points <= point + SAME * rival.cost_total).all(axis=1).any():
            found.append(f"the front lacks a plan with {point}: {rival.lines}")
    return found


def _cost(outcome):
    return outcome.cost_total if outcome.feasible else math.inf


def _is_below(cost, other):
    return cost * (1 + SAME) + SAME < other


def _disagreements(result):
    """Between the solver, the audit of its plan, and the check of the rows that it gives."""
    found = [each.message for each in result.attempt.violations if each.limit in ("streets", "obstacles")]
    if result.feasible:
        again = gapower.check(result.best.case, result.best.lines)
        costs = [result.cost_total, _cost(again), min(step.best_cost for step in result.history)]
        found += [f"audit, check and solver say {costs}: {again.violations}"] * _is_below(min(costs), max(costs))
    return found


def _rivals(case, lines, rng):
    """Plans near this one. A line starts elsewhere, passes a node or stops at one, runs straight or changes cable."""
    place = dict(zip(case.node_ids, case.xy_m.tolist(), strict=True))
    plan = [{key: line[key] for key in ("from", "to", "conductor", "parallel", "wkt")} for line in lines]
    for _ in range(RIVALS if plan else 0):
        rival = deepcopy(plan)
        for kind in rng.integers(5, size=rng.integers(1, 3)):
            line, other, node = _pick(rng, rival), _pick(rng, rival), _pick(rng, case.node_ids)
            if kind == 0:
                line |= {"from": _pick(rng, [node, other["from"], other["to"]]), "wkt": None}
            elif kind == 1:
                line |= {
                    "from": next((each["from"] for each in rival if each["to"] == line["from"]), node),
                    "wkt": None,
                }
            elif kind == 2:
                rival.append(line | {"to": node, "wkt": None})
                line |= {"from": node, "wkt": None}
            elif kind == 3:
                line["wkt"] = shapely.LineString([place[line["from"]], place[line["to"]]]).wkt
            else:
                line |= {"conductor": _pick(rng, case.conductor_names), "parallel": 1}
        loads = {name for name in case.node_ids if name[0] == "L"}
        for _ in rival:
            rival = [line for line in rival if line["to"] in loads | {each["from"] for each in rival}]
        if rival and all(line["from"] != line["to"] for line in rival):
            yield rival


def _lawful_lines_refused(case, plot):
    """A line from a source to a load, drawn here by the rules, must pass the check at its own length."""
    source, load = (next(node for node in plot["nodes"][::-1] if node[1] == kind) for kind in ("source", "load"))
    if {source[0], load[0]} in [{*line[:2]} for line in plot["existing"]]:
        return []
    if (course := _along_streets(case.ground, source[2:4], load[2:4])) is None:
        return []
    plan = gapower.check(case, [{"from": source[0], "to": load[0], "conductor": "mid", "wkt": course.wkt}])
    wrong = [each.message for each in plan.violations if each.limit in ("streets", "obstacles")]
    length_m = 1000 * plan.lines[0]["length_km"]
    # A street bends to a source that lies within centimetres of it.
    return wrong + [f"{course.wkt} counts as {length_m} m"] * (length_m > course.length + 0.1)


def _segments(ground):
    return [shapely.LineString(pair) for line in shapely.get_parts(ground.streets) for pair in pairwise(line.coords)]


def _along_streets(ground, start, end):
    """The shortest course with a straight drop at each end, to any nearest street point that is in sight."""
    segments = _segments(ground)
    drops = []
    for at in map(shapely.Point, (start, end)):
        links = shapely.shortest_line(segments, at)
        if ground.obstacles:
            links = links[~shapely.intersects(ground.obstacles.buffer(-1e-6), links)]
        blind_m = ground.streets.distance(at) if not ground.obstacles else _way_to_streets_m(ground, at)
        drops.append([link.coords[0] for link in links if link.length <= blind_m + 1e-9])
    points = [*{*map(tuple, shapely.get_coordinates(segments).tolist()), *drops[0], *drops[1]}]
    graph = np.zeros((len(points), len(points)))
    for segment in segments:
        on = np.flatnonzero(shapely.distance(segment, shapely.points(points)) < 1e-9)
        for a, b in product(on, on):
            graph[a, b] = math.dist(points[a], points[b]) + 1e-12
    courses = []
    for first, last in product(*drops):
        lengths_m, before = dijkstra(graph, indices=points.index(last), return_predecessors=True)
        if np.isfinite(lengths_m[(path := [points.index(first)])[0]]):
            while before[path[-1]] >= 0:
                path.append(before[path[-1]])
            courses.append(shapely.LineString([start, *(points[k] for k in path), end]))
    return min(courses, key=shapely.length, default=None)


def _way_to_streets_m(ground, at):
    """Over every corner of the obstacles, and every straight line that avoids them."""
    points = [at, *shapely.points(shapely.get_coordinates(ground.obstacles))]
    inside = ground.obstacles.buffer(-1e-6)
    legs = shapely.shortest_line(np.array(points)[:, None], [*points, *_segments(ground)])
    lengths_m = np.where(shapely.intersects(inside, legs), np.inf, shapely.length(legs) + 1e-12)
    return (dijkstra(lengths_m[:, : len(points)], indices=0) + lengths_m[:, len(points) :].min(axis=1)).min()
