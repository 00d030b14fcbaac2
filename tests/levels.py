"""Generated sites with two levels, and judges of their files that share no code with gapower."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
import yaml

import gapower
from gapower.ground.town import town
from tests.builders import write_shapes, write_table
from tests.villages import houses_m

BRIEF = {"effort": 0.05}
TYPES = [("T10", 10, 4, 2.4, 0.04, 1300), ("T25", 25, 4, 2, 0.08, 2050), ("T100", 100, 4, 1.5, 0.25, 6000)]


def write_site(folder, houses, load_kw=0.5, sources=(), columns=(), supply=(), types=None, **keys):
    """Return its case file. A list of shapes is a layer, and a `supply` of None is none."""
    (folder := Path(folder)).mkdir(parents=True, exist_ok=True)
    columns, loads_kw = dict(columns), np.broadcast_to(load_kw, len(houses))
    rows = [(f"H{k}", "load", *at, loads_kw[k], *(each[k] for each in columns.values())) for k, at in enumerate(houses)]
    rows += [(f"S{k}", "source", *at, 0, *[""] * len(columns)) for k, at in enumerate(sources)]
    write_table(folder / "nodes.csv", ",".join(["id,kind,x_m,y_m,load_kw", *columns]), rows)
    values = {"nodes": "nodes.csv", "crs": "local", "preset": "lv_aerial", "new_sources": {}} | keys
    if types:
        header = "name,rating_kva,uk_percent,ur_percent,no_load_kw,price"
        values["transformers"] = write_table(folder / "types.csv", header, types).name
    if supply is not None:
        values["supply"] = {"preset": "mv_overhead", "sources": ["-50,-50"]} | dict(supply)
    for prefix, section in (("", values), ("above_", values.get("supply", {}))):
        for key in {"streets", "obstacles", "boundary", "grid"} & section.keys():
            section[key] = section[key] and Path(write_shapes(folder / f"{prefix}{key}.csv", *section[key])).name
    (folder / "case.yaml").write_text(yaml.safe_dump(values))
    return folder / "case.yaml"


def site(folder, houses, **keys):
    return gapower.load_case(write_site(folder, houses, **keys))


def scattered_m(seed, count):
    return 15 * houses_m(seed, count)


def in_turn(path, out, settings=None, seed=0):
    """The annual cost of the two levels as the guide once planned them: the second from the first's sources.csv."""
    keys = yaml.safe_load(Path(path).read_text())
    low = gapower.solve(gapower.load_case(path, {"supply": None}), seed=seed, settings=settings, bound_seconds=0)
    gapower.save(low, out, exports=[])
    ground = {key: str(Path(path).with_name(keys[key])) for key in ("streets", "obstacles") if key in keys}
    above = gapower.load_case(Path(out, "sources.csv"), keys["supply"] | ground | {"crs": "local"})
    return low.cost_total + gapower.solve(above, seed=seed, settings=settings, bound_seconds=0).cost_total


def voltage_errors_pu(out):
    """Between pandapower's flow over the one net and the buses.csv of both levels, in every scenario."""
    import pandapower as pp

    net, errors = pp.from_json(Path(out, "pandapower.json")), []
    tables = [pd.read_csv(path).dropna() for path in (Path(out, "buses.csv"), *Path(out).glob("supply/buses.csv"))]
    for scenario in tables[0].scenario.unique():
        for table in (net.load, net.sgen):
            for key in ("p_mw", "q_mvar"):
                table[key] = table.get(f"{key}:{scenario}", table[key])
        pp.runpp(net, numba=False, tolerance_mva=1e-8)
        for kv, table in zip(sorted(net.bus.vn_kv.unique()), tables, strict=True):
            ours = table[table.scenario == scenario].set_index("id").vm_pu
            buses = net.bus[(net.bus.vn_kv == kv) & ~net.bus.name.str.startswith("above ")]
            errors += list(abs(ours[buses.name].to_numpy() - net.res_bus.vm_pu[buses.index].to_numpy()))
    return np.array(errors)


def trench_km(*tables):
    """The length of all that their courses cover."""
    return (
        shapely.union_all(shapely.from_wkt([text for table in tables for text in table.wkt]), grid_size=0.001).length
        / 1000
    )


def surveyed_capital(case, out):
    """Of the lines and the transformers."""
    levels = [(case, Path(out))] + [(case.supply, Path(out, "supply"))] * bool(case.supply)
    lines = [pd.read_csv(folder / "lines.csv") for _, folder in levels]
    capital, prices = pd.read_csv(Path(out, "sources.csv")).capital_cost.sum(), []
    for (level, _), table in zip(levels, lines, strict=True):
        per_km = dict(zip(level.conductor_names, level.conductors["price_per_km"], strict=True))
        capital += (table.length_km * table.parallel * table.conductor.map(per_km)).sum()
        prices.append(level.settings.economics.route_cost_per_km)
    if not case.settings.economics.share_routes:
        return capital + sum(price * table.length_km.sum() for price, table in zip(prices, lines, strict=True))
    # The dearer trench takes the other level's lines.
    first, *second = np.argsort(prices)[::-1]
    alone_km = trench_km(lines[first])
    return capital + prices[first] * alone_km + sum(prices[k] * (trench_km(*lines) - alone_km) for k in second)


def random_site(folder, seed):
    """The case file of a few houses with transformers, in which any other feature may turn up."""
    rng = np.random.default_rng(seed)

    def maybe(share=0.25):
        return rng.random() < share

    count, keys, supply = int(rng.choice([1, 3, 12, 30])), {"economics": {}, "limits": {}, "columns": {}}, {}
    houses, loads_kw = scattered_m(seed, count) / rng.choice([1, 8]), rng.uniform(0, 4, count).round(2)
    if maybe(0.4):
        streets, lake, houses = town(rng, count)
        keys |= {"streets": list(streets)} | ({"obstacles": [lake]} if maybe(0.5) else {})
        keys["economics"] |= (
            {"share_routes": True, "route_cost_per_km": int(rng.choice([1050, 20_000]))} if maybe(0.6) else {}
        )
    elif maybe():
        lake = shapely.Point(rng.uniform(0, abs(houses).max(), 2)).buffer(abs(houses).max() / 4, quad_segs=2)
        keys |= {} if shapely.dwithin(lake, shapely.points([*houses, (-50, -50)]), 5).any() else {"obstacles": [lake]}
    if maybe() and not keys["economics"] and np.ptp(houses) < 1000:
        keys["preset"], supply["streets"] = "lv_village", None
    for section, key, value in (
        ("economics", "off_grid_cost", 3000),
        ("economics", "connection_cost", 200),
        ("limits", "voltage_drop", 0.03),
        ("limits", "min_voltage_pu", 0.95),
        ("limits", "loading", 0.8),
        ("limits", "max_feeders", 3),
        ("limits", "max_conductor_types", 2),
        ("limits", "loop_impedance_ohm", 2),
        ("columns", "generation_kw", rng.choice([0, 4], count)),
    ):
        keys[section] |= {key: value} if maybe(0.2) else {}
    keys |= {"flow": "ac"} if maybe(0.5) else {}
    keys |= {"source_voltage_pu": 1.03} if maybe() else {}
    keys |= {"coincidence": {"default": {"limit": 0.2, "exponent": 0.5}}} if maybe() else {}
    keys |= {"scenarios": {"day": {"load": 0.5, "generation": 1}, "night": {"load": 1}}} if maybe(0.15) else {}
    keys |= {"types": TYPES} if maybe(0.5) else {"new_sources": {"cost": 1500, "capacity_kva": 15}}
    if maybe():
        keys["sources"] = houses[rng.integers(count, size=2)] + [[3, 3], [-3, 3]]
        keys |= {"new_sources": None} if "types" not in keys and maybe(0.5) else {}
    supply |= {"voltage_kv": 1} if maybe() else {}
    supply |= {"sources": [], "grid": [shapely.LineString([(-40, -500), (-30, 5000)])]} if maybe() else {}
    supply |= {"limits": {"n_minus_1": True}} if maybe(0.1) else {}
    return write_site(folder, houses, loads_kw, supply=supply if maybe(0.8) else None, **keys)


def faults(seed, folder):
    """What goes wrong with one random site, or None if no feasible plan is found for it."""
    case = gapower.load_case(random_site(Path(folder, "case"), seed))
    result = gapower.solve(case, seed=seed, settings=BRIEF, cores=1, bound_seconds=0)
    summary = gapower.save(result, out := Path(folder, "plan"), exports=["pandapower"], bound_seconds=0)
    found = [each for each in summary["warnings"] if "not written" in each]
    if not result.feasible:
        return found or None
    stored = pd.DataFrame(result.best.stored_rows())
    again = [gapower.check(case, each) for each in (out / "lines.csv", result.best, *[stored] * bool(len(stored)))]
    found += ["check"] * (not all(each.feasible and math.isclose(each.cost_total, result.cost_total) for each in again))
    found += ["history"] * (not math.isclose(result.history[-1].best_cost, result.cost_total))
    if summary["sources"]:
        others = sum(summary.get(f"capital_{key}", 0) for key in ("poles", "connections", "off_grid"))
        found += ["capital"] * (
            not math.isclose(surveyed_capital(case, out) + others, summary["capital_cost"], rel_tol=2e-3)
        )
    if summary["sources"] and case.has_own_busbars and summary["ac"]["converged"]:
        found += ["voltages"] * bool(voltage_errors_pu(out).max() > 1e-5)
    return found
