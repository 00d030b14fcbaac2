"""The memetic population: who breeds, which feeders pass on, and who stays."""

import numpy as np

from gapower.case.model import Array
from gapower.kernels.network import Network
from gapower.solvers.base import Candidate
from gapower.solvers.network import feeder_heads


class Pool:
    def __init__(self, size: int, lines: int, rng: np.random.Generator) -> None:
        """`lines` is how many a plan has, roughly."""
        self._size, self._lines, self._rng = size, lines, rng
        self.members: list[Candidate] = []

    @property
    def full(self) -> bool:
        return len(self.members) == self._size

    @property
    def is_level(self) -> bool:
        """Whether it is full of plans that are all equally good, so that selection has nothing to go by."""
        return self.full and self._size > 1 and len({member.score for member in self.members}) == 1

    def admit(self, child: Candidate, spacing: float) -> None:
        """Keep the best plans that differ in more than a share `spacing` of their lines; top up with the rest."""
        plans = sorted([child, *self.members], key=lambda candidate: candidate.score)
        arcs = np.array([plan.choices["arc"] for plan in plans])
        apart = ((arcs[:, None] != arcs).sum(axis=2) / self._lines).tolist()
        kept: list[int] = []
        crowded = []
        for rank, plan in enumerate(plans):
            gap = min(map(apart[rank].__getitem__, kept), default=1.0)
            if gap > spacing:
                kept.append(rank)
            else:
                crowded.append((gap, plan))
        crowded.sort(key=lambda pair: -pair[0])
        self.members = [*(plans[rank] for rank in kept), *(plan for _, plan in crowded)][: self._size]

    def parents(self) -> tuple[Candidate, Candidate]:
        """Two different members, unless there is only one."""
        order = self._rng.permutation(len(self.members))
        return self.members[order[0]], self.members[order[-1]]


def feeders_to_pass(net: Network, base: Candidate, donor: Candidate, rng: np.random.Generator) -> Array:
    """Mark the loads of a few of the donor's feeders, chosen so that they cover whole feeders of `base` well."""
    own, given = (feeder_heads(net, plan.choices["arc"]) for plan in (base, donor))
    taken, is_used = np.zeros(net.fed_count, bool), donor.choices["arc"] >= 0
    frontier = (base.choices["arc"] != donor.choices["arc"]) & is_used
    for _ in range(1 + rng.integers(max(1, len(set(given.tolist())) // 2))):
        if not len(options := frontier.nonzero()[0]):
            break
        taken |= given == given[options[rng.integers(len(options))]]
        frontier = (np.bincount(own[taken], minlength=len(own)) > 0)[own] & ~taken
    return taken & is_used
