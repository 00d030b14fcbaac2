"""What both local searches need beyond a network where there are junctions or a choice of sources, or no crossings."""

from typing import NamedTuple

from gapower.kernels.search.crossings import Crossings
from gapower.kernels.search.paths import Paths


class Terrain(NamedTuple):
    paths: Paths
    crossings: Crossings
