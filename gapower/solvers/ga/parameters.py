"""The settings of the genetic algorithm as its kernels take them."""

import numpy as np

from gapower.kernels.arrays import NONE, as_one_row
from gapower.kernels.demand import burden_of
from gapower.kernels.ga.generation import Cooling, Parameters
from gapower.kernels.ga.population import Weights
from gapower.kernels.ga.variation import Rates
from gapower.kernels.network import Network
from gapower.solvers.ga.operators import own_steps
from gapower.solvers.ga.settings import BUDGET, BUILT_IN, GeneticSettings
from gapower.solvers.genes import gene_ranges
from gapower.solvers.progress import NEVER
from gapower.tuning.genetic import DECODING_LABELS


def reference_cost(net: Network) -> float:
    """The scale of the penalty: every load on its shortest route with the cheapest cable, and its own losses."""
    fed = net.node[: net.fed_count]
    arcs = net.arc[fed["first"]]
    cable = net.cable[net.cable["cost_per_km"][: net.rules.sizes].argmin()]
    forced = arcs["forced_conductor"]
    r_pu_per_km = np.where(forced >= 0, net.cable["r_pu_per_km"][forced], cable["r_pu_per_km"])
    losses = net.rules.loss_cost_per_kw * r_pu_per_km * burden_of(as_one_row(fed).demand, 1.0).loss_kva2
    total = float((arcs["length_km"] * (cable["cost_per_km"] + losses)).sum())
    # Coincident points can make that zero; routes of average length then set the scale.
    return total or float(net.arc["length_km"].mean() * net.fed_count * net.cable["cost_per_km"].mean()) or 1.0


def _cooling(s: GeneticSettings) -> Cooling:
    if s.penalty == "fixed":
        return Cooling(s.fixed_temperature, s.fixed_temperature, 1.0, False, NEVER)
    factor = 1.0 if isinstance(s.cooling, str) else s.cooling
    return Cooling(s.start_temperature, s.min_temperature, factor, s.cooling == BUDGET, s.generations or NEVER)


def _index(settings: GeneticSettings, key: str) -> int:
    return NONE if key in settings.functions else BUILT_IN[key].index(getattr(settings, key))


def parameters_for(net: Network, settings: GeneticSettings) -> Parameters:
    s, ranges = settings, gene_ranges(net)
    crossover = (s.crossover_min, s.crossover_max) if s.adaptive_rates else (s.fixed_crossover,) * 2
    mutation = (s.mutation_min, s.mutation_max) if s.adaptive_rates else (s.fixed_mutation,) * 2
    if s.is_decoded:
        ranges[1::2] = 1
    # Rates per gene that suit a short chromosome would scramble a long one.
    scale = s.max_mutations / max(s.max_mutations, (1 if s.is_decoded else 2) * net.fed_count * mutation[1])
    return Parameters(
        weights=Weights(s.current_weight, s.voltage_weight, s.power_factor_weight, s.source_weight),
        rates=Rates(crossover[0], crossover[1], scale * mutation[0], scale * mutation[1]),
        reference_cost=reference_cost(net),
        cooling=_cooling(s),
        selection=_index(s, "selection"),
        crossover=_index(s, "crossover"),
        mutation=_index(s, "mutation"),
        survival=_index(s, "survival"),
        labels=DECODING_LABELS * s.is_decoded,
        own_steps=own_steps(s),
        proportional_share=s.proportional_share,
        elitism=s.elitism,
        ranges=ranges,
    )
