"""Generated villages, and a checker of their designs that shares no code with gapower."""

import math
from collections import Counter
from pathlib import Path

import numpy as np
import shapely
import yaml

import gapower
from gapower.ground.town import village_m
from tests.builders import read_csv, write_shapes, write_table

CABLES = [("main", 120, 0.868, 0.1, 10_000, 3), ("thick", 230, 0.32, 0.1, 16_000, 3), ("drop", 70, 1.91, 0.1, 4000, 1)]
KEYS = {
    "voltage_kv": 0.4,
    "poles": {"cost": 800, "max_span_m": 50, "max_drops": 5},
    "service": {"conductor": "drop", "max_length_m": 20},
    "economics": {"currency": "USD", "annuity": 1, "energy_price": 0, "loss_hours": 0, "connection_cost": 140},
}
BRIEF = {"effort": 0.02}


def houses_m(seed, count):
    return village_m(np.random.default_rng(seed), count)


def write_village(folder, houses, sources=((0, 0),), load_kw=0.2, columns=(), source_columns=(), **keys):
    """Return its case file. A dict among the keys adds to the usual section, and a list of shapes is a layer."""
    (folder := Path(folder)).mkdir(parents=True, exist_ok=True)
    columns, source_columns = dict(columns), dict(source_columns)
    loads_kw, blanks = np.broadcast_to(load_kw, len(houses)), [""] * len(source_columns)
    rows = [
        (f"H{k}", "load", *at, loads_kw[k], *(each[k] for each in columns.values()), *blanks)
        for k, at in enumerate(houses)
    ]
    rows += [
        (f"S{k or ''}", "source", *at, 0, *[""] * len(columns), *source_columns.values())
        for k, at in enumerate(sources)
    ]
    write_table(folder / "nodes.csv", ",".join(["id,kind,x_m,y_m,load_kw", *columns, *source_columns]), rows)
    write_table(folder / "cables.csv", "name,ampacity_a,r_ohm_per_km,x_ohm_per_km,price_per_km,phases", CABLES)
    values = {"nodes": "nodes.csv", "conductors": "cables.csv", "crs": "local"} | KEYS
    for key, value in keys.items():
        if isinstance(value, list):
            value = Path(write_shapes(folder / f"{key}.csv", *value)).name
        values[key] = KEYS[key] | value if isinstance(value, dict) and key in KEYS else value
    (folder / "case.yaml").write_text(yaml.safe_dump(values))
    return folder / "case.yaml"


def village(folder, houses, **keys):
    return gapower.load_case(write_village(folder, houses, **keys))


def survey(case_file, folder, overrides=()):
    """The capital of the design in a folder, from its positions and the case's own files, and the rules it breaks."""
    keys, home = yaml.safe_load(Path(case_file).read_text()), Path(case_file).parent
    for dotted, value in dict(overrides).items():
        section, _, key = dotted.rpartition(".")
        (keys.setdefault(section, {}) if section else keys)[key] = value
    rules, service, economics = keys["poles"], keys["service"], keys["economics"]
    nodes = {row["id"]: row for row in read_csv(home / keys["nodes"])}
    per_m = {row["name"]: float(row["price_per_km"]) / 1000 for row in read_csv(home / keys["conductors"])}
    poles, lines = {row["id"]: row for row in read_csv(Path(folder, "poles.csv"))}, read_csv(Path(folder, "lines.csv"))
    at = {name: (float(row["x_m"]), float(row["y_m"])) for name, row in (poles | nodes).items()}
    houses, supplier = (
        {name for name in nodes if nodes[name]["kind"] == "load"},
        {row["to"]: row["from"] for row in lines},
    )
    capital, broken, spans, drops = 0.0, [], {name: [] for name in poles}, Counter()
    for row in lines:
        start, end, is_service = row["from"], row["to"], row["to"] in houses
        length_m = math.dist(at[start], at[end])
        capital += length_m * (
            int(row["parallel"]) * per_m[row["conductor"]] + economics.get("route_cost_per_km", 0) / 1000
        )
        broken += ["fed by a house"] * (start not in poles) + ["length"] * (
            length_m > (service["max_length_m"] if is_service else rules["max_span_m"])
        )
        broken += ["conductor"] * (is_service != (row["conductor"] == service["conductor"]))
        drops[start] += is_service
        for one, other in () if is_service else ((start, end), (end, start)):
            spans[one].append(math.atan2(at[other][1] - at[one][1], at[other][0] - at[one][0]))
    broken += ["two suppliers"] * (len(supplier) < len(lines))
    for name, row in poles.items():
        turn = abs(abs(spans[name][0] - spans[name][-1]) - math.pi) if spans[name] else 0
        is_straight = math.degrees(turn) <= rules.get("straight_deg", 5)
        kind = {0: "end", 1: "end", 2: "straight" if is_straight else "angle"}.get(len(spans[name]), "branch")
        capital += rules["cost"] + {"end": rules.get("end_cost", 0), "straight": 0}.get(
            kind, rules.get("angle_cost", 0)
        )
        broken += ["row"] * ((row["type"], int(row["drops"])) != (kind, drops[name]))
        broken += ["drops"] * (drops[name] > (rules.get("max_drops") or math.inf))
        if name not in nodes and rules.get("clearance_m"):
            broken += ["clearance"] * (min(math.dist(at[name], at[each]) for each in houses) < rules["clearance_m"])
        if name not in supplier:
            capital += float(nodes[name].get("fixed_cost") or 0) if name in nodes else keys["new_sources"]["cost"]
        for _ in poles:
            name = supplier.get(name, name)
        broken += ["loop"] * (name in supplier)
    usual = economics.get("off_grid_cost", 0 if "capital" in keys.get("limits", ()) else "")
    has_column = any(nodes[name].get("off_grid_cost") for name in houses)
    for name in houses:
        left = nodes[name]["off_grid_cost"] if has_column else usual
        capital += economics.get("connection_cost", 0) if name in supplier else float(left or 0)
        broken += ["unconnected"] * (name not in supplier and left == "")
    return capital, sorted({*broken, *_off_the_ground(keys, home, lines, at, houses)})


def _off_the_ground(keys, home, lines, at, houses):
    layers = {
        key: shapely.union_all([shapely.from_wkt(row["wkt"]) for row in read_csv(home / keys[key])])
        for key in ("obstacles", "boundary", "streets")
        if key in keys
    }
    if "streets" in layers:
        # Poles may leave the street for a source, and for a house that no drop from the street would reach.
        far_m, verge_m = (
            keys["service"]["max_length_m"] - keys["poles"].get("verge_m", 1),
            keys["poles"].get("verge_m", 1),
        )
        points = {name: shapely.Point(at[name]) for name in at if name in houses or name.startswith("S")}
        off = [each for name, each in points.items() if name not in houses or each.distance(layers["streets"]) > far_m]
        strip = shapely.union_all([layers["streets"], *shapely.shortest_line(layers["streets"], off)]).buffer(
            verge_m + 0.01
        )
    for row in lines:
        line = shapely.LineString([at[row["from"]], at[row["to"]]])
        if "obstacles" in layers and layers["obstacles"].buffer(keys.get("clearance_m", 0) - 0.01).intersects(line):
            yield "obstacle"
        if "boundary" in layers and not layers["boundary"].buffer(0.01).covers(line):
            yield "boundary"
        if "streets" in layers and "obstacles" not in layers and row["to"] not in houses and not strip.covers(line):
            yield "street"


def random_village(folder, seed):
    """The case file of a few houses with poles, in which any other feature may turn up."""
    rng = np.random.default_rng(seed)

    def maybe(share=0.25):
        return rng.random() < share

    count = int(rng.choice([1, 2, 5, 12, 30]))
    houses, sources = houses_m(seed, count), rng.uniform(0, 150, (rng.choice([1, 1, 2]), 2)).round(1)
    houses[-1] = houses[0] if maybe() else houses[-1]
    keys = {"poles": {}, "economics": {}, "limits": {}, "columns": {}, "source_columns": {}}
    for section, key, value in (
        ("poles", "max_drops", int(rng.integers(1, 4))),
        ("poles", "angle_cost", 150),
        ("poles", "end_cost", 300),
        ("poles", "clearance_m", 4),
        ("poles", "cost", 0),
        ("poles", "verge_m", 3),
        ("economics", "off_grid_cost", 1200),
        ("limits", "capital", 700 * count + 1000),
        ("limits", "voltage_drop", 0.02),
        ("limits", "voltage_rise", 0.01),
        ("limits", "max_parallel", 2),
        ("limits", "max_feeders", 2),
        ("limits", "max_conductor_types", 1),
        ("limits", "loop_impedance_ohm", 0.8),
        ("limits", "loading", 0.7),
        ("columns", "weight", rng.integers(1, 5, count)),
        ("source_columns", "fixed_cost", 500),
    ):
        keys[section] |= {key: value} if maybe() else {}
    keys["economics"] |= {"annuity": 0.1, "energy_price": 0.2, "loss_hours": 2000} if maybe(0.5) else {}
    keys["columns"] |= {"off_grid_cost": rng.choice(["", 0, 900, 2500], count)} if maybe(0.15) else {}
    keys["columns"] |= {"generation_kw": rng.choice([0, 2], count)} if maybe(0.15) else {}
    keys["source_columns"] |= {"capacity_kva": 1.5 * count} if maybe() else {}
    keys["source_columns"] |= {"uk_percent": 4} if "capacity_kva" in keys["source_columns"] and maybe(0.5) else {}
    keys |= {"flow": "ac"} if maybe(0.5) else {}
    keys |= {"coincidence": {"default": {"limit": 0.2, "exponent": 0.5}}} if maybe() else {}
    if maybe():
        keys["new_sources"] = {"cost": 2000, "capacity_kva": 10}
        sources = sources[: rng.integers(2)]
    points = shapely.points(np.vstack([houses, sources]))
    if maybe(0.35):
        lakes = [shapely.Point(at).buffer(rng.uniform(10, 40), quad_segs=2) for at in rng.uniform(0, 200, (4, 2))]
        lakes = [lake for lake in lakes if not shapely.dwithin(lake, points, 3).any()]
        keys |= {"obstacles": lakes, "clearance_m": int(rng.choice([0, 2]))} if lakes else {}
    if maybe(0.15):
        keys["boundary"] = [shapely.concave_hull(shapely.multipoints(points), 0.3).buffer(15, quad_segs=1)]
    elif maybe(0.35):
        bends = [(x, 100 + 30 * math.sin(x / 60)) for x in range(-100, 400, 20)]
        keys |= {
            "streets": [shapely.LineString(bends), shapely.LineString([(80, -100), (90, 400)])],
            "street_spur_m": None,
        }
    return write_village(folder, houses, sources, rng.uniform(0, 2, count).round(2), **keys)


def faults(seed, folder):
    """What goes wrong with one random village, or None if no feasible plan is found for it."""
    path = random_village(Path(folder, "case"), seed)
    try:
        case = gapower.load_case(path)
    except gapower.InputError as error:
        # A lake may cut a street off.
        return None if "unreachable" in str(error) else error.problems
    result = gapower.solve(case, seed=seed, settings=BRIEF, cores=1)
    summary = gapower.save(result, out := Path(folder, "plan"), exports=[])
    if not result.feasible:
        return None
    capital, found = survey(path, out)
    again = [gapower.check(case, each) for each in (out / "lines.csv", result.best, result.best.lines)]
    found += ["capital"] * (not math.isclose(capital, summary["capital_cost"], rel_tol=1e-9, abs_tol=1e-9))
    found += ["budget"] * (capital > (case.settings.limits.capital or math.inf))
    found += ["check"] * (not all(each.feasible and math.isclose(each.cost_total, result.cost_total) for each in again))
    return found + [each for each in summary["warnings"] if "not written" in each]
