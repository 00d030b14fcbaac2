"""A forest's rows in the detailed model: moving its sums with the edits, reading them, and putting them back.

A row is saved only when it is about to change, since most moves fail before they reach the gauges.
"""

from gapower.kernels.arrays import NONE, Array, Rows, u64
from gapower.kernels.compile import apart, inline, seldom
from gapower.kernels.demand import Burden, at_voltage, burden_of, plus
from gapower.kernels.detail.model import Model
from gapower.kernels.detail.sums import burden_in, copy_row
from gapower.kernels.lanes import as_bits
from gapower.kernels.network import Network
from gapower.kernels.records import copy_record
from gapower.kernels.rows import ROW_STEP, read_at, write_at
from gapower.kernels.search.radial.forest import Forest, ForestTally, Gauge, TreeNode


@inline
def add_sums(sums: Array, width: int, u: int, v: int, sign: float) -> None:
    for j in range(0, width, ROW_STEP):
        write_at(sums, u, j, read_at(sums, u, j) + sign * read_at(sums, v, j))


@inline
def keep_sums(tally: ForestTally, touched: Array, sums: Array) -> None:
    for k in range(tally.kept_sums, tally.touched):
        copy_row(sums, len(touched) + k, sums, touched[u64(k)])
    tally.kept_sums = tally.touched


@apart
def _keep_gauges(tally: ForestTally, touched: Array, sums: Array, gauge: Rows[Gauge], watched: int) -> None:
    keep_sums(tally, touched, sums)
    for k in range(tally.kept_gauges, tally.touched):
        for m in range(watched):
            copy_record(gauge[u64((len(touched) + k) * watched + m)], gauge[u64(touched[u64(k)] * watched + m)])
    tally.kept_gauges = tally.touched


@inline
def keep_gauges(forest: Forest, watched: int) -> None:
    _keep_gauges(forest.tally[0], forest.touched, forest.sums, forest.gauge, watched)


@apart
def put_back(tally: ForestTally, touched: Array, sums: Array, gauge: Rows[Gauge]) -> None:
    nodes = len(touched)
    for k in range(tally.kept_sums):
        copy_row(sums, touched[u64(k)], sums, nodes + k)
    watched = len(gauge) // (2 * nodes) if tally.kept_gauges else 0
    for k in range(tally.kept_gauges):
        for m in range(watched):
            copy_record(gauge[u64(touched[u64(k)] * watched + m)], gauge[u64((nodes + k) * watched + m)])
    tally.kept_sums = tally.kept_gauges = 0


@apart
def shift_sums(
    tally: ForestTally, touched: Array, node: Rows[TreeNode], sums: Array, v: int, u: int, sign: float
) -> None:
    """Add the sums of v to those of u and all above it, which must be touched."""
    keep_sums(tally, touched, sums)
    while u != NONE:
        add_sums(sums, tally.width, u, v, sign)
        u = node[u64(u)].parent


@apart
def turn_sums(tally: ForestTally, touched: Array, node: Rows[TreeNode], sums: Array, old_root: int) -> None:
    """After a loose piece has got another root."""
    keep_sums(tally, touched, sums)
    for j in range(0, tally.width, ROW_STEP):
        total, v = read_at(sums, old_root, j), old_root
        while node[u64(v)].parent != NONE:
            write_at(sums, v, j, total - read_at(sums, node[u64(v)].parent, j))
            v = node[u64(v)].parent
        write_at(sums, v, j, total)


@inline
def has_its_old_sums(forest: Forest, k: int) -> bool:
    """Of the node at place k of the journal."""
    differ = 0
    for j in range(0, forest.tally[0].width if k < forest.tally[0].kept_sums else 0, ROW_STEP):
        differ |= as_bits(
            ~(read_at(forest.sums, forest.touched[u64(k)], j) == read_at(forest.sums, len(forest.node) + k, j))
        )
    return not differ


@apart
def worst_gauge(gauge: Rows[Gauge], watched: int, v: int) -> float:
    worst_drop = 0.0
    for j in range(v * watched, (v + 1) * watched):
        worst_drop = max(worst_drop, gauge[u64(j)].worst_drop)
    return worst_drop


@inline
def burden_at(net: Network, forest: Forest, v: int, detailed: bool) -> Burden:
    """Of all that v feeds, and of itself, at the nominal voltage.

    The hottest loops are compiled once for each model, and pass `detailed` as a constant.
    """
    if seldom(detailed):
        return burden_in(net.model[0], forest.sums, v)
    return burden_of(forest.node[u64(v)].demand, 1.0)


@apart
def _burden_of_both(model: Model, sums: Array, width: int, v: int, u: int) -> Burden:
    for j in range(0, width, ROW_STEP):
        write_at(sums, len(sums) - 1, j, read_at(sums, v, j) + read_at(sums, u, j))
    return burden_in(model, sums, len(sums) - 1)


@inline
def burden_with(net: Network, forest: Forest, v: int, root: int, detailed: bool) -> Burden:
    """As `burden_at`, if v also fed the loose piece at `root`."""
    if seldom(detailed):
        return _burden_of_both(net.model[0], forest.sums, forest.tally[0].width, v, root)
    return burden_of(plus(forest.node[u64(v)].demand, forest.node[u64(root)].demand), 1.0)


@inline
def least_at(net: Network, forest: Forest, v: int) -> Burden:
    """The `least_burden` of the line to v."""
    return at_voltage(burden_at(net, forest, v, net.rules.detailed), net.rules.per_source_pu2)
