"""The built-in ways to draw a first population."""

import numpy as np

from gapower.kernels.ga.population import Genes
from gapower.kernels.ga.variation import randomise
from gapower.kernels.heap import Entry
from gapower.kernels.network import Network
from gapower.kernels.rng import Rng
from gapower.kernels.search.radial.construct import grow
from gapower.kernels.search.radial.forest import Choice
from gapower.tuning import genetic as tuning


def draw_random(rng: Rng, net: Network, genes: Genes) -> None:
    rows = max(1, tuning.GENES_A_CALL // (tuning.GENES_A_RANDOM_LOAD * net.fed_count))
    for row in range(0, len(genes), rows):
        randomise(rng, net, genes[row : row + rows], np.zeros(len(net.node), np.uint32))


def draw_grown(rng: np.random.Generator, net: Network, genes: Genes) -> None:
    """Trees between the shortest one and that of the shortest paths, on lengths that are raised at random."""
    noisy, heap, choices = net.arc.copy(), np.empty(len(net.arc), Entry), np.zeros(net.fed_count, Choice)
    wanted, route = np.ones(net.fed_count, bool), np.minimum(np.arange(len(noisy)), noisy["back"])
    for row in genes:
        noisy["length_km"] = net.arc["length_km"] * (1 + tuning.START_NOISE * rng.random(len(noisy))[route])
        grow(net._replace(arc=noisy), rng.random(), wanted, heap, choices)
        row[: 2 * net.fed_count : 2] = choices["arc"] - net.node["first"][: net.fed_count]
        row[1 : 2 * net.fed_count : 2] = rng.integers(net.rules.sizes_for_sale, size=net.fed_count)
