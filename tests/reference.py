"""The model once more, in slow and obvious Python. It shares no code with the package.

A line is (start, end, size, normally_open). Sizes count through the conductors singly, then in pairs, and so on.
"""

import math
from functools import lru_cache
from itertools import product
from types import SimpleNamespace

import numpy as np

SLACK = 1 + 1e-9


def _as_dicts(table):
    """Brute force reads these millions of times, and numpy's rows are slow."""
    return [dict(zip(table.dtype.names, row, strict=True)) for row in table.tolist()]


@lru_cache(maxsize=100)
def _tables(case, conductors):
    return _as_dicts(case.nodes), _as_dicts(case.conductors)


def tables(case):
    """The nodes and the conductors. Cases that differ only in their charging may be equal."""
    return _tables(case, case.conductors.tobytes())


@lru_cache(maxsize=10_000)
def route(case, a, b):
    """None where the case allows no line."""
    if case.routes is None:
        length_km = math.dist(*(case.nodes[["x_m", "y_m"]][v].item() for v in (a, b))) / 1000
        return {"length_km": length_km, "conductor": -1, "existing": -1, "fixed_cost": 0, "outage_h_per_km": 0}
    return next((row for row in _as_dicts(case.routes) if {row["start"], row["end"]} == {a, b}), None)


def bundle(case, size):
    """Its conductor, and how many of them lie side by side."""
    return size % len(case.conductors), size // len(case.conductors) + 1


def sources(case, lines=()):
    """The given ones and, where sources may be placed, each node that needs one and that no closed line runs to."""
    fed, used = {line[1] for line in lines if not line[3]}, {v for line in lines for v in line[:2]}
    roots = [v for v in range(case.load_count) if v not in fed and (v in used or not case.nodes["optional"][v])]
    return [*range(case.load_count, len(case.nodes)), *(roots if case.settings.new_sources else ())]


@lru_cache(maxsize=100)
def scenarios(case):
    """The factor on the loads, that on the generation, and the loss hours of each."""
    listed = [(each.load, each.generation, each.loss_hours) for each in case.settings.scenarios.values()]
    generates = case.nodes["generation_kw"].any() or case.nodes["generation_kvar"].any()
    listed = listed or [(1, 0, None), (0.1, 0.85, None)][: 1 + int(generates)]
    if all(hours is None for *_, hours in listed):
        listed[0] = (*listed[0][:2], case.settings.economics.loss_hours)
    return [(_hashable(load), generation * bool(generates), hours or 0) for load, generation, hours in listed]


def _hashable(load):
    return tuple(load.items()) if isinstance(load, dict) else load


@lru_cache(maxsize=10_000)
def drawn(case, group, scenario=(1, 0)):
    """By a group of nodes together."""
    nodes = [tables(case)[0][v] for v in group]
    total = -scenario[1] * sum(complex(node["generation_kw"], node["generation_kvar"]) for node in nodes)
    for number, name in enumerate(case.class_names):
        own = [node for node in nodes if node["load_class"] == number and (node["load_kw"] or node["load_kvar"])]
        factor = dict(scenario[0]).get(name, 1) if isinstance(scenario[0], tuple) else scenario[0]
        if own and (curve := case.settings.coincidence.get(name)):
            factor *= (
                curve.limit + (1 - curve.limit) * sum(int(node["customers"]) or 1 for node in own) ** -curve.exponent
            )
        total += factor * sum(complex(node["load_kw"], node["load_kvar"]) for node in own)
    return total


def flow(case, lines, ac, roots=None, scenario=(1, 0)):
    """By load: its line, supplier, flow in kVA, current in A and drop. None unless the lines form a forest."""
    roots = sources(case, lines) if roots is None else roots
    feeding, order = {}, list(roots)
    for u in order:
        for line in lines:
            v = line[0] + line[1] - u
            if u in line[:2] and v not in order:
                feeding[v] = u, line
                order.append(v)
    loads = order[len(roots) :]
    if len(loads) != len(lines) or not all(v in order or case.nodes["optional"][v] for v in range(case.load_count)):
        return None
    kv, source_pu = case.settings.voltage_kv, case.settings.source_voltage_pu if ac else 1.0
    warm = 1 + 0.00403 * (case.settings.conductor_temperature_c - 20)
    cables = tables(case)[1]
    ohm, siemens, kva_per_a, loop = {}, {}, {}, dict.fromkeys(roots, case.settings.source_loop_ohm)
    for v, (u, line) in feeding.items():
        conductor, count = bundle(case, line[2])
        cable, length_km = cables[conductor], float(route(case, u, v)["length_km"])
        wire = complex(warm * cable["r_ohm_per_km"], cable["x_ohm_per_km"]) * length_km / count
        ohm[v] = wire * (2 if case.settings.phases == 1 else 6 if cable["single_phase"] else 1)
        kva_per_a[v] = kv * (
            1 if case.settings.phases == 1 else 1 / math.sqrt(3) if cable["single_phase"] else math.sqrt(3)
        )
        siemens[v] = ac * cable["b_us_per_km"] * 1e-6 * length_km * count / (3 if cable["single_phase"] else 1)
        loop[v] = loop[u] + 2 * wire
    beyond, demand = {v: frozenset([v]) for v in order}, [0j] * len(case.nodes)
    for v in reversed(order):
        demand[v] += (total := drawn(case, beyond[v], scenario))
        if v in feeding:
            beyond[feeding[v][0]] |= beyond[v]
            demand[feeding[v][0]] -= total
    volts, half = [complex(source_pu)] * len(demand), {v: 0.5j * siemens[v] * 1000 * kv**2 for v in loads}
    for _ in range(500 if ac else 1):
        amps = [(s / v).conjugate() for s, v in zip(demand, volts, strict=True)]
        for v in reversed(loads):
            amps[v] += half[v] * volts[v]
            amps[feeding[v][0]] += amps[v] + half[v] * volts[feeding[v][0]]
        before = volts.copy()
        for v in loads:
            volts[v] = volts[feeding[v][0]] - ohm[v] * amps[v] / (1000 * kv**2)
        if max(abs(a - b) for a, b in zip(volts, before, strict=True)) < 1e-13:
            break
    ends = {v: (amps[v] - half[v] * volts[v], amps[v] + half[v] * volts[feeding[v][0]]) for v in loads}
    return SimpleNamespace(
        roots=roots,
        feeding=feeding,
        beyond=beyond,
        has_generation=bool(scenario[1]),
        kva={v: amps[v].conjugate() * (volts[v] if ac else 1) for v in order},
        current_a={v: max(map(abs, ends[v])) / kva_per_a[v] for v in loads},
        loss_kw={v: abs(amps[v]) ** 2 * ohm[v].real / (1000 * kv**2) for v in loads},
        drop={v: source_pu - (abs(volts[v]) if ac else volts[v].real) for v in loads},
        loop_ohm={v: abs(loop[v]) for v in loads},
    )


def excesses(case, state, emergency=False):
    """By kind, the sum of the relative amounts by which limits are passed."""
    limits = case.settings.limits
    max_drop = limits.emergency_voltage_drop if emergency else limits.voltage_drop or math.inf
    max_rise, source_pu = limits.voltage_rise or math.inf, case.settings.source_voltage_pu
    max_rise = min(max_rise, (limits.max_voltage_pu or math.inf) - source_pu)
    if emergency:
        max_rise, loading = max(max_rise, max_drop), 1
    else:
        max_drop, loading = min(max_drop, source_pu - (limits.min_voltage_pu or -math.inf)), limits.loading
    found, cables = dict.fromkeys(("current", "voltage", "flow", "source"), 0.0), tables(case)[1]

    def add(kind, value, allowed):
        found[kind] += value / max(allowed, 1e-12) - 1 if value > allowed * SLACK else 0

    for v, (u, line) in state.feeding.items():
        conductor, count = bundle(case, line[2])
        cable = cables[conductor]
        density = math.inf if emergency else limits.current_density or math.inf
        add("current", state.current_a[v] / count, min(loading * cable["ampacity_a"], density * cable["section_mm2"]))
        add("voltage", state.drop[v], max_drop)
        add("voltage", -state.drop[v], max_rise)
        if limits.loop_impedance_ohm and not emergency and not case.nodes["optional"][v]:
            add("voltage", state.loop_ohm[v], limits.loop_impedance_ohm)
        if u in state.feeding and not cable["single_phase"]:
            found["current"] += cables[bundle(case, state.feeding[u][1][2])[0]]["single_phase"]
        is_judged = limits.power_factor_deviation is not None and not (emergency or state.has_generation)
        if is_judged and abs(state.kva[v]) > 1e-9:
            deviation = abs(state.kva[v].real / abs(state.kva[v]) - case.settings.power_factor)
            found["flow"] += max(0, deviation - limits.power_factor_deviation - 1e-9)
    for s in state.roots:
        is_given = s >= case.load_count
        capacity_kva = case.nodes["capacity_kva"][s] if is_given else case.settings.new_sources.capacity_kva or math.inf
        add("source", abs(state.kva[s]), loading * capacity_kva)
        if limits.max_feeders and not emergency:
            add("source", sum(u == s for u, _ in state.feeding.values()), limits.max_feeders)
    return found


def holds(case, lines, emergency=False, roots=None):
    states = (flow(case, lines, case.settings.flow == "ac", roots, scenario) for scenario in scenarios(case))
    return all(state is not None and not any(excesses(case, state, emergency).values()) for state in states)


def purchases(case, lines):
    """The route, the conductor and the number of new cables of each line that needs any."""
    used = set()
    for a, b, size, *_ in lines:
        way, (conductor, count) = route(case, a, b), bundle(case, size)
        if way["existing"] >= 0 and bundle(case, way["existing"])[0] == conductor and frozenset((a, b)) not in used:
            used.add(frozenset((a, b)))
            count -= bundle(case, way["existing"])[1]
        if count > 0:
            yield way, conductor, count


def investment(case, lines):
    economics, capital = case.settings.economics, 0.0
    rate, years = economics.discount_rate, economics.years
    annuity = economics.annuity if rate is None else rate * (1 + rate) ** years / ((1 + rate) ** years - 1)
    for way, conductor, count in purchases(case, lines):
        price_per_km = count * case.conductors["price_per_km"][conductor] + economics.route_cost_per_km
        capital += price_per_km * way["length_km"] + way["fixed_cost"]
    for s in sources(case, lines):
        if s < case.load_count:
            capital += case.settings.new_sources.cost
        elif case.nodes["load_kw"][s] or case.nodes["generation_kw"][s] or any(s in line[:2] for line in lines):
            capital += case.nodes["fixed_cost"][s]
    return annuity * capital


def keeps_the_stock(case, lines):
    most = case.settings.limits.max_conductor_types
    bought = [*{conductor for _, conductor, _ in purchases(case, lines)}]
    return len(bought) <= (most or math.inf) and not case.conductors["withdrawn"][bought].any()


def cost(case, lines):
    economics, closed = case.settings.economics, [line for line in lines if not line[3]]
    total = investment(case, lines)
    for scenario in scenarios(case):
        state = flow(case, closed, case.settings.flow == "ac", scenario=scenario)
        total += economics.energy_price * scenario[2] * sum(state.loss_kw.values())
    for v, (u, _) in state.feeding.items():
        way = route(case, u, v)
        total += economics.outage_price * way["outage_h_per_km"] * way["length_km"] * drawn(case, state.beyond[v]).real
    return total


def lines_to_secure(case, closed):
    feeding, needed = flow(case, closed, False).feeding, set()
    for v in range(case.load_count):
        wanted = case.nodes["secure"][v]
        while wanted and v in feeding:
            v, line = feeding[v]
            needed.add(line)
    return sorted(needed)


def restoring(case, closed, lost, ties):
    rest, roots = [line for line in closed if line != lost], sources(case, closed)
    return [tie for tie in ties if holds(case, [*rest, tie], True, roots)]


def feasible(case, lines):
    closed, ties = [line for line in lines if not line[3]], [line for line in lines if line[3]]
    if not (holds(case, closed) and keeps_the_stock(case, lines)):
        return False
    needed = lines_to_secure(case, closed) if case.settings.limits.n_minus_1 else []
    return all(restoring(case, closed, lost, ties) for lost in needed)


def possible_lines(case, v, is_open=False):
    ways = [(u, route(case, u, v)) for u in range(len(case.nodes)) if u != v]
    return [
        (u, v, size, is_open)
        for u, way in ways
        if way is not None
        for size in range(len(case.conductors) * case.settings.limits.max_parallel)
        if way["conductor"] in (-1, bundle(case, size)[0])
    ]


def feasible_trees(case):
    may_lack_a_line = case.nodes["optional"] | bool(case.settings.new_sources)
    choices = product(*(possible_lines(case, v) + [None] * int(may_lack_a_line[v]) for v in range(case.load_count)))
    every = (tuple(filter(None, choice)) for choice in choices)
    return sorted((cost(case, tree), tree) for tree in every if holds(case, tree) and keeps_the_stock(case, tree))


def best_radial_cost(case):
    return next((price for price, _ in feasible_trees(case)), None)


def best_secure_cost(case):
    ties = [tie for v in range(case.load_count) for tie in possible_lines(case, v, True) if tie[0] > v]
    best = math.inf
    for price, tree in feasible_trees(case):
        base, built = price - investment(case, tree), [set(line[:2]) for line in tree]
        allowed = [tie for tie in ties if case.settings.limits.parallel_ties or set(tie[:2]) not in built]
        affordable = [tie for tie in allowed if base + investment(case, [*tree, tie]) < best]
        choices = [restoring(case, tree, lost, affordable) for lost in lines_to_secure(case, tree)]
        for chosen in set(map(frozenset, product(*choices))):
            if keeps_the_stock(case, [*tree, *chosen]):
                best = min(best, base + investment(case, [*tree, *chosen]))
    return best if best < math.inf else None


def unbeaten(points):
    """The pairs that no other is as good as in both, once each and in order."""
    points = sorted({(round(x, 5), round(y, 5)) for x, y in points})
    return np.array([p for k, p in enumerate(points) if all(q[1] > p[1] for q in points[:k])]).reshape(-1, 2)


def front(case):
    costs = ((investment(case, lines), total) for total, lines in feasible_trees(case))
    return unbeaten((first, total - first) for first, total in costs)
