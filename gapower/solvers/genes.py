"""What the genes of a chromosome mean, for the genetic algorithms and for users' own."""

import numpy as np

from gapower.case.model import Array
from gapower.kernels.ga.population import GENE
from gapower.kernels.network import Network
from gapower.solvers.network import tree_plan, without_dead_ends


def gene_ranges(net: Network) -> Array:
    ranges = np.full(2 * net.loads, net.rules.sizes_for_sale, np.uint32)
    ranges[::2] = net.node["degree"][: net.loads]
    return ranges


def plan_of_genes(net: Network, genes: Array) -> Array:
    arcs = net.node["first"][: net.loads] + genes[::2]
    forced_conductor, sizes = net.arc["forced_conductor"][arcs], genes[1::2]
    sizes = np.where(forced_conductor >= 0, forced_conductor + sizes - net.cable["conductor"][sizes], sizes)
    return tree_plan(net, without_dead_ends(net, arcs), sizes)


def too_many_choices(net: Network) -> str | None:
    most = np.iinfo(GENE).max
    return f"a load has more than {most:,} routes or conductors" if gene_ranges(net).max() > most else None
