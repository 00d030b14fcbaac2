"""Cases, plans and files for tests."""

import csv
import math
import subprocess
import sys
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from textwrap import dedent

import numpy as np
import shapely
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import pdist, squareform

import gapower
from gapower.case.model import Case
from gapower.case.plan import PLAN
from gapower.case.settings import CaseSettings
from gapower.case.tables import CONDUCTOR, NODE, ROUTE
from gapower.experiment.flags import parse_flags
from gapower.experiment.request import read_request
from gapower.experiment.sweep import expand
from gapower.inputs.context import LAYER_KEYS
from gapower.system.folders import CONF_DIR
from tests import reference

# The proven optima of the Yangling case.
YANGLING, YANGLING_TIGHT, YANGLING_3000_HOURS = 651_727.31, 697_439.49, 759_995.52
_CABLES = [(25, 110, 0.727, 0.125, 60_000), (70, 240, 0.268, 0.106, 105_000), (185, 450, 0.099, 0.092, 230_000)]


def catalogue(rows):
    """Of three-phase cables that are for sale, without charging."""
    return np.array([(*row, 0, False, False) for row in rows], CONDUCTOR)


def random_case(seed, loads, flow="nominal", cables=3, junctions=0, **limits):
    """A small case in which any feature of the model may turn up, and limits often bind.

    The last `junctions` of its `loads` are junctions.
    """
    rng = np.random.default_rng(seed)

    def maybe(value, share=0.4):
        return value if rng.random() < share else None

    count = loads + rng.choice([1, 1, 2])
    nodes = np.zeros(count, NODE)
    nodes["x_m"], nodes["y_m"] = rng.uniform(0, 3000, (2, count))
    nodes["lon"] = nodes["lat"] = nodes["capacity_kva"] = np.nan
    nodes["is_source"][loads:] = True
    nodes["secure"][:loads] = rng.random(loads) < (maybe(0.6, 0.3) or 1)
    nodes["load_kw"][:loads] = rng.uniform(100, 5000 / max(loads, 3), loads) * (rng.random(loads) < 0.9)
    nodes["load_kvar"] = nodes["load_kw"] * rng.uniform(maybe(-0.5, 0.2) or 0.3, 0.7, count)
    for key, value in (("optional", True), ("secure", False), ("load_kw", 0), ("load_kvar", 0)):
        nodes[key][loads - junctions : loads] = value
    if count > loads + 1 and maybe(True, 0.6):
        nodes["capacity_kva"][loads:] = nodes["load_kw"].sum() * rng.uniform(0.6, 1.5, 2)
    routes = None
    if maybe(True):
        pairs = [(a, b) for a, b in combinations(range(count), 2) if a < loads and (b == a + 1 or maybe(True, 0.7))]
        routes = np.zeros(len(pairs), ROUTE)
        routes["start"], routes["end"] = np.array(pairs).T
        routes["length_km"] = rng.uniform(0.2, 3, len(pairs))
        for key, share in (("conductor", 0.15), ("existing", 0.25)):
            routes[key] = np.where(rng.random(len(pairs)) < share, rng.integers(cables, size=len(pairs)), -1)
        routes["fixed_cost"], routes["outage_h_per_km"] = rng.uniform(0, [[50_000], [0.5]], (2, len(pairs)))
    drawn = {
        "voltage_drop": maybe(rng.uniform(0.005, 0.025), 0.7),
        "current_density": maybe(rng.uniform(2, 4)),
        "power_factor_deviation": maybe(0.06, 0.3),
        "max_feeders": maybe(int(rng.integers(1, 4)), 0.25),
        "emergency_voltage_drop": rng.uniform(0.01, 0.06),
        "parallel_ties": not maybe(True, 0.3),
    }
    economics = {"discount_rate": 0.07, "years": 15, "energy_price": 0.5, "loss_hours": maybe(1000, 0.8) or 0}
    settings = {
        "name": f"random{seed}",
        "voltage_kv": 10,
        "source_voltage_pu": maybe(1.04) or 1.0,
        "flow": flow,
        "economics": economics | {"outage_price": 5},
        "limits": drawn | limits,
    }
    names, conductors = tuple(f"c{size}" for size in range(cables)), catalogue(_CABLES[:cables])
    return Case(CaseSettings.parse(settings), tuple(f"n{v}" for v in range(count)), nodes, names, conductors, routes)


def with_few_routes(case, seed, spare):
    """The routes of the shortest forest, and `spare` more between near nodes."""
    rng, loads, count = np.random.default_rng(seed), case.load_count, len(case.nodes)
    length_km = squareform(pdist(case.xy_m)) / 1000
    joined = length_km.copy()
    joined[loads:, loads:] = 1e-6
    pairs = {tuple(sorted(pair)) for pair in zip(*minimum_spanning_tree(joined).nonzero(), strict=True)}
    others = [pair for pair in combinations(range(count), 2) if pair[0] < loads and pair not in pairs]
    # Sources get more than their share, so that there are several feeders.
    others.sort(key=lambda pair: length_km[pair] * rng.uniform(1, 3) / (4 if pair[1] >= loads else 1))
    routes = np.zeros(loads + spare, ROUTE)
    routes["start"], routes["end"] = np.array([pair for pair in sorted(pairs) if pair[0] < loads] + others[:spare]).T
    routes["length_km"] = length_km[routes["start"], routes["end"]]
    routes["conductor"] = routes["existing"] = -1
    return replace(case, routes=routes)


def random_lines(case, seed, ties=0):
    """A random tree with random conductors, then some ties, as tuples."""
    rng = np.random.default_rng(seed)
    joined, lines = set(range(case.load_count, len(case.nodes))), []
    every = [line for v in range(case.load_count) for line in reference.possible_lines(case, v)]
    while len(lines) < case.load_count:
        options = [line for line in every if line[0] in joined and line[1] not in joined]
        lines.append(options[rng.integers(len(options))])
        joined.add(lines[-1][1])
    spare = {frozenset(every[k][:2]): (*every[k][:3], True) for k in rng.integers(len(every), size=ties)}
    return lines + list(spare.values())


def same_cost(found, expected):
    """None stands for infeasible."""
    return found == expected or (None not in (found, expected) and math.isclose(found, expected, rel_tol=1e-7))


def as_plan(lines):
    return np.array([(*line[:4], False) for line in lines], PLAN)


def read_csv(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def yangling_rows():
    """Id, kind, x in m, y in m and load in kVA."""
    rows = read_csv(CONF_DIR / "case" / "yangling" / "nodes.csv")
    return [(row["id"], row["kind"], float(row["x_m"]), float(row["y_m"]), float(row["load_kva"])) for row in rows]


def write_table(path, header, rows, delimiter=",", encoding="utf-8"):
    with path.open("w", encoding=encoding, newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows([header.split(","), *rows])
    return path


def start_gapower(*arguments, **options):
    """In a process group of its own, as a terminal would start it."""
    command = [sys.executable, "-m", "gapower", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, start_new_session=True, **pipes | options)


def read(folder, nodes="id,kind,x_m,y_m,load_kw\nS,source,0,0,\nA,load,1000,0,200\nB,load,1000,1000,200", **keys):
    """The case of a bare table. Tables are given as text."""
    for key, text in {"nodes": nodes, **keys}.items():
        if key in ("nodes", "conductors", "routes"):
            (folder / f"{key}.csv").write_text(text, "utf-8")
            keys[key] = str(folder / f"{key}.csv")
    return gapower.load_case(keys.pop("nodes"), keys)


def said(case):
    """Everything that reading told the user."""
    return "\n".join([*case.assumptions, *case.warnings])


def distance_m(case, first, second):
    return float(np.hypot(*np.diff(case.xy_m[[case.node_ids.index(name) for name in (first, second)]], axis=0)[0]))


def expanded(*arguments, multirun=True):
    return expand(read_request(parse_flags(arguments, multirun)))


def write_files(files, root="."):
    for name, text in files.items():
        (path := Path(root, name)).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(dedent(text).lstrip("\n"), "utf-8")


def write_shapes(path, *shapes):
    """A table with a column wkt."""
    return str(write_table(Path(path), "wkt", [[getattr(shape, "wkt", shape)] for shape in shapes]))


def write_nodes(path, **nodes):
    """Each is x and y in metres, and a load in kW. A name that starts with S is a source, and with J a junction."""
    kinds = {"S": "source", "J": "junction"}
    rows = [(name, kinds.get(name[0], "load"), *(*values, 0)[:3]) for name, values in nodes.items()]
    return write_table(Path(path), "id,kind,x_m,y_m,load_kw", rows)


def site(folder, nodes, **keys):
    """The case of such nodes. A layer of the ground is a list of shapes."""
    for key in LAYER_KEYS:
        if isinstance(keys.get(key), list):
            keys[key] = write_shapes(folder / f"{key}.csv", *keys[key])
    return gapower.load_case(write_nodes(folder / "nodes.csv", **nodes), keys)


def wind_farm(folder, seed, **keys):
    """Rows of turbines, five to a cable, in a concave site with two wrecks. Many lines run through other turbines."""
    rng = np.random.default_rng(seed)
    boundary = shapely.Polygon([(0, 0), (6000, 0), (6000, 5000), (3500, 5000), (3000, 2500), (2500, 5000), (0, 5000)])
    wrecks = [shapely.Point(rng.uniform(500, 4500, 2)).buffer(450, 2) for _ in range(2)]
    land = boundary.difference(shapely.union_all(wrecks)).buffer(-keys.get("clearance_m", 0))
    spots = [(x, y) for x in range(0, 6001, 1000) for y in range(0, 5001, 1000) if land.intersects(shapely.Point(x, y))]
    source, *turbines = rng.permutation(spots).tolist()
    nodes = {"S": source} | {f"T{number}": (*at, 1000) for number, at in enumerate(turbines)}
    cable = write_table(
        folder / "cable.csv", "name,r_ohm_per_km,x_ohm_per_km,ampacity_a,price_per_km", [("c", 0, 0, 330, 1000)]
    )
    keys = {"conductors": str(cable), "limits.no_crossings": True} | keys
    return site(folder, nodes, boundary=[boundary], obstacles=wrecks, **keys), boundary, shapely.union_all(wrecks)


def equipped(case, seed, *features):
    """A random case with more of the model. `priced` gives its sources a cost, and `placed` allows new ones."""
    rng, keys, nodes, routes = np.random.default_rng(seed), {}, case.nodes.copy(), case.routes
    total_kw = nodes["load_kw"].sum()
    if "parallel" in features:
        keys["limits.max_parallel"] = 2
        for key in ("load_kw", "load_kvar", "capacity_kva"):
            nodes[key] *= 2
        if routes is not None:
            routes = routes.copy()
            routes["existing"] += len(case.conductors) * (routes["existing"] >= 0) * (rng.random(len(routes)) < 0.3)
    if "phase" in features:
        keys |= {"phases": 1, "voltage_kv": 14}
    if "trench" in features:
        keys["economics.route_cost_per_km"] = rng.uniform(1e4, 2e5)
    if "stock" in features:
        keys["limits.max_conductor_types"] = int(rng.integers(1, 3))
    if "priced" in features:
        nodes["fixed_cost"][case.load_count :] = rng.uniform(0, 3e5, len(nodes) - case.load_count)
    if "placed" in features:
        capacity_kva = (total_kw + 1) * rng.uniform(0.4, 1.5) if rng.random() < 0.7 else None
        keys["new_sources"] = {"cost": rng.uniform(5e4, 4e5), "capacity_kva": capacity_kva}
    return replace(case, nodes=nodes, routes=routes).varied(keys)


def with_odd_cables(case, seed):
    """Three cables in any order, of which the thicker may have more reactance; and often capacitive loads."""
    rng, nodes = np.random.default_rng(seed), case.nodes.copy()
    overhead = [(185, 500, 0.17, 0.33, 70_000), (300, 600, 0.1, 0.4, 100_000)]
    if seed % 2:
        nodes["load_kvar"] = nodes["load_kw"] * rng.uniform(-0.8, 0.8, len(nodes))
    conductors = rng.permutation(catalogue(_CABLES + overhead))[:3]
    return replace(case, nodes=nodes, conductors=conductors).varied({"limits.power_factor_deviation": None})


def tight_ten_loads(seed):
    """Ten heavy loads, held to between 0.2 and 0.6 of the drop that their cheapest plan has."""
    keys = {"synthetic.loads": 10, "synthetic.mean_load_kva": 900, "synthetic.seed": seed, "limits.voltage_drop": None}
    keys["economics.energy_price"] = 0.55 * (seed // 3 % 2)
    free = gapower.load_case(("uniform", "clustered", "roads")[seed % 3], keys)
    drop = gapower.solve(free, "exact").best.worst_drop
    return free.varied({"limits.voltage_drop": drop * np.random.default_rng(seed).uniform(0.2, 0.6)})


DEMAND_FEATURES = (
    "generation",
    "classes",
    "scenarios",
    "absolute",
    "loading",
    "warm",
    "loop",
    "charging",
    "phases",
    "unsold",
)


def with_demand(case, seed, *features):
    """A random case with some of `DEMAND_FEATURES`, scaled so that their limits often bind."""
    rng, keys, nodes, cables = np.random.default_rng(seed), {}, case.nodes.copy(), case.conductors.copy()
    count, names, source_pu = len(nodes), case.class_names, case.settings.source_voltage_pu
    if "generation" in features:
        has_some = (rng.random(count) < 0.5) & ~nodes["optional"]
        has_some[0] = True
        nodes["generation_kw"] = has_some * rng.uniform(0.3, 2, count) * max(nodes["load_kw"].max(), 100)
        nodes["generation_kvar"] = nodes["generation_kw"] * rng.choice([0, 0, -0.3, 0.2])
        keys["limits.voltage_rise"] = rng.uniform(0.003, 0.02)
    if "classes" in features:
        names, nodes["load_class"] = ("default", "home", "shop"), rng.choice(3, count, p=[0.2, 0.4, 0.4])
        nodes["customers"] = rng.integers(0, 5, count)
        for key in ("load_kw", "load_kvar"):
            nodes[key] *= 1.7
        keys["coincidence"] = {"home": {"limit": 0.07, "exponent": 0.75}, "shop": {"limit": 0.4, "exponent": 0.5}}
    if "scenarios" in features:
        hours = [None] * 3 if rng.random() < 0.5 else [800, None, 1500]
        loads = [{"home": 0.3, "default": 0.8}, {"shop": 0.2}, 0.2] if "classes" in features else [0.6, 1.0, 0.2]
        listed = zip(("day", "evening", "noon"), loads, (0.3, 0, 0.9), hours, strict=True)
        keys["scenarios"] = {name: {"load": a, "generation": b, "loss_hours": c} for name, a, b, c in listed}
    if "absolute" in features:
        keys["limits.min_voltage_pu"] = source_pu - rng.uniform(0.005, 0.025)
        keys["limits.max_voltage_pu"] = source_pu + rng.uniform(0.003, 0.02)
    if "loading" in features:
        keys["limits.loading"] = rng.uniform(0.5, 0.9)
    if "warm" in features:
        keys["conductor_temperature_c"] = 70
    if "loop" in features:
        keys |= {"limits.loop_impedance_ohm": rng.uniform(1.2, 3.5), "source_loop_x_ohm": rng.choice([0, 0.4])}
    if "charging" in features:
        cables["b_us_per_km"] = rng.uniform(50, 600, len(cables))
    if "phases" in features and case.settings.phases == 3:
        cables["single_phase"][0], cables["ampacity_a"][0], cables["r_ohm_per_km"][0] = True, 250, 0.2
    if "unsold" in features:
        demanded = [] if case.routes is None else case.routes["conductor"]
        cables["withdrawn"][1] = 1 not in demanded
    return replace(case, nodes=nodes, conductors=cables, class_names=names).varied(keys)


def with_some_demand(case, seed, without=()):
    """One to four of the features, with each in its turn."""
    offered, rng = [each for each in DEMAND_FEATURES if each not in without], np.random.default_rng(seed)
    return with_demand(case, seed, offered[seed % len(offered)], *rng.choice(offered, rng.integers(4)))
