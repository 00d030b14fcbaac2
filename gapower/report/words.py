"""Numbers and settings in words."""

import math
import re

from gapower.audit.assessment import Assessment
from gapower.audit.faults import fault_voltage_v
from gapower.case.model import Case
from gapower.case.scenarios import customers_of
from gapower.ground.model import Ground
from gapower.system.errors import EXAMPLES, listing

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def fit_for_xml(text: str) -> str:
    return _NOT_IN_XML.sub("\ufffd", text)


def number(value: float | None, decimals: int | None = None) -> str:
    """With thousands separators. Without `decimals`: whole, or to three significant digits if that is more."""
    if value is None:
        return "-"
    if decimals is None:
        decimals = 0 if value == int(value) else min(9, max(0, 2 - math.floor(math.log10(abs(value)))))
    return f"{value:,.{decimals}f}"


def percent(share: float | None) -> str:
    return "-" if share is None else f"{share:,.2%}"


def yearly(plan: Assessment, cost: float) -> str:
    return f"{number(cost, 2)} {plan.case.settings.economics.currency} a year"


def rounded_down(cost: float) -> float:
    """To the cent, so that a lower bound stays one."""
    return math.floor(100 * cost) / 100


def percent_at_most(share: float) -> str:
    """Of a share above 0, rounded up: to a tenth of a per cent, or to its first digit if that is less."""
    decimals = max(1, -math.floor(math.log10(100 * share)))
    return f"{math.ceil(100 * share * 10**decimals) / 10**decimals:.{decimals}f}%"


def assumptions(case: Case) -> list[str]:
    """Everything that a result rests on, but for the tables themselves."""
    settings, economics, limits = case.settings, case.settings.economics, case.settings.limits
    hours = case.scenarios.loss_hours.sum()
    capital = f"an annuity of {economics.annuity_factor:.4%}"
    if economics.annuity is None:
        capital += f" ({economics.discount_rate:.2%} over {economics.years:g} years)"
    prices = f"losses at {economics.energy_price:g} {economics.currency}/kWh for {hours:,g} h a year"
    if economics.route_cost_per_km:
        payer = "each street with new lines" if economics.share_routes else "each new line"
        prices += f"; trench or poles at {number(economics.route_cost_per_km)} {economics.currency}/km for {payer}"
    if economics.outage_price:
        prices += f"; energy not supplied at {economics.outage_price:g} {economics.currency}/kWh"
    if economics.connection_cost:
        prices += f"; each connection at {number(economics.connection_cost)} {economics.currency}"
    names, phases = case.conductor_names, "three-phase" if settings.phases == 3 else "single-phase, on two wires"
    stated = ["ampacity", *["source capacity"] * bool((case.nodes["capacity_kva"] >= 0).any()), *limits.in_words()]
    if case.network:
        supply, equipment = _laid_supply(case), _laid_equipment(case)
        stated[0] = "ampacity, transformers' ratings"
    else:
        own = " unless their rows say otherwise" * bool(
            case.nodes["voltage_pu"].any() or case.nodes["uk_percent"].any()
        )
        own += " of the voltage above" * bool(case.supply)
        supply = (
            f"{settings.voltage_kv:g} kV {phases}, sources at {settings.source_voltage_pu:g} pu{own}, power factor "
            f"{settings.power_factor:g}, {'AC' if settings.flow == 'ac' else 'nominal'} flow."
        )
        equipment = [f"Conductors: {names[0]}" + (f" to {names[-1]}, {len(names)} in all." if len(names) > 1 else ".")]
    return [
        *case.assumptions,
        supply,
        f"Investment at {capital}; {prices}.",
        f"Limits: {', '.join(stated)}.",
        *equipment,
        *_physics(case),
        *([] if case.network else [_faults(case), *_ways(case)]),
        *_sources(case),
        *_connections(case),
        *(_above(case.supply) if case.supply else ()),
    ]


def _laid_supply(case: Case) -> str:
    assert case.network
    levels = listing(
        [*dict.fromkeys(f"{kv:g}" for kv in sorted(set(case.network.levels["voltage_kv"].tolist()), reverse=True))]
    )
    return (
        f"A laid network of {levels} kV, under the AC flow. Its taps stay as saved, and a drop counts from its busbar."
    )


def _laid_equipment(case: Case) -> list[str]:
    assert case.network
    network, economics, said = case.network, case.settings.economics, []
    offers = {
        "Conductors": zip(case.conductor_names, network.conductor_kv.tolist(), strict=True),
        "Transformers": zip(network.transformer_names, network.transformers["voltage_kv"].tolist(), strict=True),
    }
    for noun, types in offers.items():
        sold = [f"{name} ({kv:g} kV)" for name, kv in types if kv]
        said.append(f"{noun} for sale: {listing(sold) or 'none'}.")
    count = int(network.branches["may_switch"].sum()) * case.settings.switching
    price = f", for {number(economics.switching_cost)} {economics.currency} each" * bool(count)
    said.append(f"Lines that may be opened or closed: {count:,}{price}.")
    return said + ["Lines to new nodes are straight."] * bool(network.levels["is_new"].any())


def _physics(case: Case) -> list[str]:
    settings, scenarios, cables = case.settings, case.scenarios, case.conductors
    warm = f", and raised to {settings.conductor_temperature_c:g} °C" * (settings.resistance_factor != 1)
    said = [f"The conductors' resistances are taken to be those at 20 °C{warm}."]
    if settings.scenarios or len(scenarios) > 1:
        for s, name in enumerate(scenarios.names):
            factors = dict(zip(case.class_names, scenarios.load_factors[s].tolist(), strict=True))
            by_class = [f"{key} {factor:g}" for key, factor in factors.items()]
            load = ", ".join(by_class) if len({*factors.values()}) > 1 else f"{scenarios.load_factors[s, 0]:g}"
            generation = f"generation times {scenarios.generation_factors[s]:g}"
            said.append(f"Scenario {name}: loads times {load}; {generation}; {scenarios.loss_hours[s]:,g} loss hours.")
    for k, limit, exponent in zip(scenarios.reduced, scenarios.limits, scenarios.exponents, strict=True):
        share = f"{limit:g} + {1 - limit:g} n^-{exponent:g}"
        said.append(f"n customers of the class {case.class_names[k]} draw {share} times the sum of their own peaks.")
    used = {case.class_names[k] for k in case.nodes["load_class"][customers_of(case.nodes) > 0].tolist()}
    if settings.coincidence and (whole := sorted(used - settings.coincidence.keys())):
        said.append(f"These classes have no coincidence, so all of their peaks add up: {listing(whole)}.")
    if settings.limits.power_factor_deviation is not None and scenarios.generation_factors.any():
        said.append("The limit on the power factor holds only in scenarios without generation.")
    if cables["b_us_per_km"].any() and not case.has_charging:
        said.append("The nominal flow leaves out the lines' charging; the AC check has it.")
    if cables["single_phase"].any():
        said.append("Single-phase lines are taken to be spread evenly over the phases of the lines that feed them.")
    return said


def _faults(case: Case) -> str:
    source = f"{abs(case.settings.source_loop_ohm):.3g} ohm" if case.settings.source_loop_ohm else "nothing"
    source += ", or its transformer if that is more" * (case.transformers is not None)
    volts = number(fault_voltage_v(case))
    return f"Fault currents are {volts} V over the loop's impedance, to which a source adds {source}."


def _sources(case: Case) -> list[str]:
    said = ["A source with a fixed_cost is paid for only if it is used."] * bool(case.nodes["fixed_cost"].any())
    if offer := case.settings.new_sources:
        size = f" of {number(offer.capacity_kva)} kVA" if offer.capacity_kva else ""
        price = f"{number(offer.cost)} {case.settings.economics.currency}"
        place = "on any pole" if case.settings.poles else "at any load or junction"
        text = f"New sources{size} may stand {place}, for {price} each."
        if case.transformers is not None:
            types = listing(list(case.transformer_names), EXAMPLES)
            text = f"New sources may stand {place}. Each is the cheapest transformer that suits it, of {types}."
        said.append(text + " Their supply is not planned." * (not case.supply))
    return said


def _above(case: Case) -> list[str]:
    """Of the level above, whose loads are the sources below."""
    return [f"Supply: {text}" for text in assumptions(case) if text != _faults(case)]


def _connections(case: Case) -> list[str]:
    settings, money, said = case.settings, case.settings.economics.currency, []
    if poles := settings.poles:
        extras = {"at an angle or a branch": poles.angle_cost, "at an end": poles.end_cost}
        prices = [f"{number(poles.cost)} {money}", *(f"{number(x)} more {where}" for where, x in extras.items() if x)]
        rules = [
            f"spans of up to {poles.max_span_m:g} m",
            *[f"{poles.max_drops} service drops at most"] * bool(poles.max_drops),
        ]
        rules += [f"{poles.clearance_m:g} m from every load"] * bool(poles.clearance_m)
        said.append(f"A pole costs {', '.join(prices)}; {', '.join(rules)}.")
    if settings.has_services:
        cable = f" of {settings.service.conductor}" if settings.service else ""
        length = f", up to {settings.max_service_m:g} m long" * (settings.max_service_m < math.inf)
        said.append(f"Each load hangs on one service drop{cable}{length}.")
    if len(costs := case.off_grid_costs[case.may_be_left]):
        price = " to ".join(number(each) for each in sorted({costs.min(), costs.max()}))
        said.append(
            f"Loads that may be left off the grid: {len(costs):,}"
            + f", for {price} {money} each" * bool(costs.any())
            + "."
        )
    if case.has_budget:
        said.append("The capital goes to as many loads as it can, by their weights; the cost comes second.")
    return said


def _ways(case: Case) -> list[str]:
    """Where lines may run."""
    ground = case.ground or Ground()
    if poles := case.settings.poles:
        along = f", within {poles.verge_m:g} m of a street or of the way to a far load"
        rule = "Lines run straight from pole to pole" + along * (ground.streets is not None)
    elif case.has_streets:
        rule = "Lines follow the streets, and each load has a service drop" + " or shares a spur" * bool(ground.spurs)
    elif case.routes is not None and not case.other_routes:
        rule = "Lines follow the listed routes"
    else:
        rule = f"Lines {'take the shortest way' if case.courses_matter else 'are straight'} and may join any two nodes"
    borders = ["out of the obstacles"] * (ground.obstacles is not None)
    borders += ["inside the boundary"] * (ground.boundary is not None)
    if borders:
        rule += f"; they stay {' and '.join(borders)}" + f", {ground.clearance_m:g} m clear" * bool(ground.clearance_m)
    ways = [f"{rule}."]
    if case.routes is not None and case.other_routes and (laid := int((case.routes["existing"] >= 0).sum())):
        ways.append(f"Existing lines, which are free to keep and need not be used: {laid:,}.")
    return ways + ["The grid may be tapped anywhere, for nothing and at the sources' voltage."] * (
        ground.grid is not None
    )
