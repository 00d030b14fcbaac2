"""Each row of a plan for a laid network as a circuit and as a purchase. Per unit is on 1 kVA, as in the kernels."""

import math

import numpy as np

from gapower.case.laid import BRANCH, END, START, is_of_level
from gapower.case.laid_plan import are_transformers
from gapower.case.model import Array, Case
from gapower.ground.segments import norm

# A pi circuit, into which a transformer's ratio is folded. `shunt` and `rating` are those at the start and at the end.
CIRCUIT = np.dtype([("series", "c16"), ("shunt", "c16", 2), ("rating", "f8", 2)])
# `capital` is for the cables or transformers that are `bought` with their route, and `switching` for a change of state.
PURCHASE = np.dtype(
    [(name, "f8") for name in ("length_km", "capital", "switching")]
    + [("bought", "i4"), ("is_switched", "?"), ("is_for_sale", "?")]
)
# A line without impedance gets this one. With less, rounding would show in the currents.
_LEAST_IMPEDANCE_PU = 1e-11


def branches_of(case: Case, plan: Array) -> Array:
    """By row, from the branch's own start. What is added has the length, derating and taps of the branch beside it."""
    assert case.network
    branches, is_new = np.zeros(len(plan), BRANCH), plan["branch"] < 0
    branches[~is_new] = case.network.branches[plan["branch"][~is_new]]
    start, end = plan["start"][is_new], plan["end"][is_new]
    branches["start"][is_new], branches["end"][is_new], branches["derating"][is_new] = start, end, 1
    branches["length_km"][is_new] = norm(case.xy_m[start] - case.xy_m[end]) / 1000
    branches["hangs_on"] *= ~plan["is_added"]
    return branches


def kinds_of(case: Case, plan: Array, sizes: Array) -> tuple[Array, Array]:
    """By row: the type of conductor or transformer in one of these sizes, and how many lie side by side."""
    assert case.network
    types = np.where(are_transformers(case, plan), len(case.network.transformers), len(case.conductors))
    more, kind = np.divmod(sizes, types)
    return kind, more + 1


def _are_kept(case: Case, plan: Array, branches: Array) -> Array:
    """Whether a row is of the type that is laid."""
    return ~plan["is_added"] & (kinds_of(case, plan, plan["conductor"])[0] == kinds_of(case, plan, branches["size"])[0])


def purchases_of(case: Case, plan: Array) -> Array:
    assert case.network
    network, economics, branches = case.network, case.settings.economics, branches_of(case, plan)
    (kind, count), is_unit = kinds_of(case, plan, plan["conductor"]), branches["is_transformer"]
    purchases, laid = np.zeros(len(plan), PURCHASE), kinds_of(case, plan, branches["size"])[1]
    bought = purchases["bought"] = np.maximum(count - laid * _are_kept(case, plan, branches), 0)
    price, level_kv = np.zeros((2, len(plan)))
    price[is_unit], level_kv[is_unit] = (network.transformers[key][kind[is_unit]] for key in ("price", "voltage_kv"))
    price[~is_unit] = case.conductors["price_per_km"][kind[~is_unit]] * branches["length_km"][~is_unit]
    level_kv[~is_unit] = network.conductor_kv[kind[~is_unit]]
    purchases["length_km"] = branches["length_km"]
    purchases["capital"] = bought * price + (bought > 0) * economics.route_cost_per_km * branches["length_km"]
    purchases["is_for_sale"] = is_of_level(network.levels["voltage_kv"][branches["end"]], level_kv)
    purchases["is_switched"] = ~plan["is_added"] & (plan["normally_open"] != branches["is_open"])
    purchases["switching"] = economics.switching_cost * purchases["is_switched"]
    return purchases


def circuits_of(case: Case, plan: Array) -> Array:
    """As if every row were closed."""
    circuits, branches = np.zeros(len(plan), CIRCUIT), branches_of(case, plan)
    is_unit = branches["is_transformer"]
    branches["g_us_per_km"] *= _are_kept(case, plan, branches)
    if not is_unit.all():
        circuits[~is_unit] = _lines(case, branches[~is_unit], plan["conductor"][~is_unit])
    circuits[is_unit] = _transformers(case, branches[is_unit], plan["conductor"][is_unit])
    return circuits


def hanging_shunts(case: Case, plan: Array, circuits: Array) -> Array:
    """What each row draws at its start and at its end while it is open."""
    far = circuits["shunt"][:, ::-1]
    whole = circuits["shunt"] + far / (1 + far / circuits["series"][:, None])
    return whole * (branches_of(case, plan)["hangs_on"][:, None] == [START, END])


def _lines(case: Case, lines: Array, sizes: Array) -> Array:
    assert case.network
    circuits, cables, length_km = np.zeros(len(lines), CIRCUIT), case.bundles(sizes), lines["length_km"]
    voltage_kv = case.network.levels["voltage_kv"][lines["start"]]
    base_ohm = 1000 * voltage_kv**2
    circuits["series"] = _admittance((cables["r_ohm_per_km"] + 1j * cables["x_ohm_per_km"]) * length_km / base_ohm)
    shunt_us = (lines["g_us_per_km"] + 1j * cables["b_us_per_km"]) * cables["parallel"] * length_km
    circuits["shunt"] = (1e-6 * shunt_us * base_ohm / 2)[:, None]
    circuits["rating"] = (math.sqrt(3) * voltage_kv * cables["ampacity_a"] * lines["derating"])[:, None]
    return circuits


def _transformers(case: Case, units: Array, sizes: Array) -> Array:
    """An ideal ratio on the high side, and then a T with the core in its middle."""
    assert case.network
    kind, count = case.network.units_of(sizes)
    circuits, types = np.zeros(len(units), CIRCUIT), case.network.transformers[kind]
    rating_kva, low_pu2 = types["rating_kva"] * count, units["low_pu"] ** 2
    r, z = (types[key] / 100 * low_pu2 / rating_kva for key in ("ur_percent", "uk_percent"))
    x, core = np.sqrt(z**2 - r**2), (types["no_load_kw"] - 1j * types["no_load_kvar"]) * count / low_pu2
    high = r * units["high_r_share"] + 1j * x * units["high_x_share"]
    low, ratio = r + 1j * x - high, units["high_pu"] / units["low_pu"]
    series = _admittance(high + low + high * low * core)
    circuits["series"] = series / ratio
    circuits["shunt"][:, 0] = series * (low * core + 1 - ratio) / ratio**2
    circuits["shunt"][:, 1] = series * (high * core + 1 - 1 / ratio)
    rated_pu = np.column_stack([units["high_rated_pu"], units["low_rated_pu"]])
    circuits["rating"] = (rating_kva * units["derating"])[:, None] / rated_pu
    return circuits


def _admittance(impedance_pu: Array) -> Array:
    return 1 / np.where(np.abs(impedance_pu) < _LEAST_IMPEDANCE_PU, _LEAST_IMPEDANCE_PU, impedance_pu)
