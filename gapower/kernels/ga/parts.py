"""The detailed model's sums as lanes take them: in *parts* of two numbers, which one instruction adds.

There is a flow for each scenario, then the peak of each class, then the customers of each class, and last the outage.
"""

import numpy as np

from gapower.kernels.arrays import Array
from gapower.kernels.demand import DEMAND
from gapower.kernels.network import Network


def parts_of(net: Network, sums: Array) -> Array:
    """By part and row."""
    scenarios, classes = int(net.model["scenarios"].sum()), int(net.model["classes"].sum())
    peaks, sums = 2 * scenarios + 3 * np.arange(classes), np.pad(sums, ((0, 0), (0, 1)))
    pairs = [*np.arange(2 * scenarios).reshape(-1, 2), *zip(peaks, peaks + 1, strict=True)]
    pairs += [(column, -1) for column in (*peaks + 2, 2 * scenarios + 3 * classes)] * len(net.model)
    return np.ascontiguousarray([sums[:, pair] for pair in pairs]).reshape(-1, len(sums), 2).view(DEMAND)[..., 0]


def coincidences(net: Network) -> Array:
    if not len(net.model):
        return np.zeros((0, 0))
    model = net.model[0]
    limit, exponent = (model[key][: model["classes"], None] for key in ("limit", "exponent"))
    return limit + (1 - limit) * np.maximum(np.arange(most_customers(net) + 1), 1) ** -exponent


def most_customers(net: Network) -> int:
    """Of one class."""
    first = 2 * int(net.model["scenarios"].sum()) + 2
    return int(net.sums.sum(axis=0)[first::3][: int(net.model["classes"].sum())].max(initial=0))


def sum_by_set(net: Network, member_count: int, coincidence: Array) -> Array:
    parts = parts_of(
        net, (np.arange(1 << member_count)[:, None] >> np.arange(member_count) & 1) @ net.sums[:member_count]
    )
    flows, scenarios = parts.view(complex), int(net.model["scenarios"].sum())
    for c, shares in enumerate(coincidence):
        peak_kva = flows[scenarios + c] * shares[flows[scenarios + len(coincidence) + c].real.astype(int)]
        flows[:scenarios] += net.model["load_factor"][0, :scenarios, c, None] * peak_kva
        flows[-1] += peak_kva.real
    return parts
