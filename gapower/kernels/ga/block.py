"""The memory for evaluating a block of plans, with one plan in each vector lane."""

from typing import NamedTuple

import numpy as np

from gapower.kernels.arrays import Array, Int32, Record, Rows, columns_of
from gapower.kernels.demand import DEMAND
from gapower.kernels.detail.model import Detail, new_detail
from gapower.kernels.flow import Branch as FlowBranch
from gapower.kernels.ga.parts import coincidences, most_customers, parts_of, sum_by_set
from gapower.kernels.ga.permutes import ENTRIES, LOADS_A_RUN, in_columns
from gapower.kernels.handles import by_handle
from gapower.kernels.network import Network
from gapower.kernels.processor import has_wide_vectors, vector_bits
from gapower.kernels.rows import new_table
from gapower.tuning.genetic import (
    LANES_BY_BITS,
    MOST_CUSTOMERS_IN_LANES,
    MOST_LOADS_IN_PERMUTED_SETS,
    MOST_LOADS_IN_SETS,
)

# The halves of a load's word of genes.
ROUTE_GENE, SIZE_SHIFT = 0xFFFF, 16


class Plan(Record):
    price: float
    violation: float
    owner: Int32  # Its row in the population.
    lane: Int32
    spare: Int32  # For an index that is needed in memory.
    listed: Int32  # Its branches so far.
    sweeps: Int32  # Of an AC flow that goes on in the next block, and otherwise 0.
    investment: float  # Of one line.


class Line(Record):
    """The one that feeds a load."""

    length_km: float
    arc: Int32
    size: Int32


class Member(Record):
    """A load in a case whose sets of loads are words of bits."""

    p_kw: float  # Of its line.
    q_kvar: float
    own_drop: float
    supplier: Int32
    beyond: Int32  # The load and all that it feeds.


class Branch(Record):
    """As in `flow`, a line in the order of the AC sweeps, which is each lane's own."""

    load: complex
    r_pu: float
    x_pu: float
    p_kw: float
    q_kvar: float
    current_kva2: float
    last_kva2: float  # The same, before this sweep.
    up: Int32  # The place of the branch that feeds it.
    node: Int32
    arc: Int32
    size: Int32


@by_handle
class Block(NamedTuple):
    """Each number of a table has a lane for each plan. Tables that the case does not need are empty."""

    plans: Rows[Plan]
    # By node.
    line: Rows[Line]
    supplier: Array  # Its place.
    waiting: Array  # For the flows of so many nodes that it feeds. In the end, not 0 on a cycle alone.
    flow: Array
    drop: Array
    queue: Array  # Of places; this one has no lanes.
    # Where sets take the place of the queue. `by_set` has no lanes: it sums every set of a run of loads.
    member: Rows[Member]
    by_set: Array
    # Under the AC flow. `branch_of` is by node, and the others are by branch, with one more for all sources.
    branch_of: Array
    branch: Rows[Branch]
    arriving: Array
    v_pu2: Array
    # The detailed model in lanes: see `parts.py`. Only `parts` and `drops` have lanes.
    own_parts: Array  # By part and node.
    summed: Array  # The first places of those that need a sum, in threes. A spare part of zeros fills these up.
    parts: Array
    parts_by_set: Array  # With the flows and the outage in full.
    coincidence: Array  # By class and customers.
    drops: Array  # By scenario and node.
    # The detailed model where feeders are solved: each lane's branches, which have no lanes themselves.
    trees: Rows[FlowBranch]
    detail: Detail
    # With AVX-512, the arcs, the cables and `by_set` once more, in columns.
    arc_columns: Array | None
    cable_columns: Array | None
    set_columns: Array | None
    # Whether any route has a forced conductor; a laid cable; or that, a fixed cost or outages.
    has_forced: bool
    has_laid: bool
    has_extras: bool
    has_withdrawn: bool  # Whether a gene can name a conductor that is not for sale.


def usual_lanes() -> int:
    return LANES_BY_BITS[vector_bits()]


def _sums_by_set(net: Network, member_count: int, loads_a_run: int) -> Array:
    sums = np.zeros((-(-member_count // max(loads_a_run, 1)), 1 << loads_a_run), DEMAND)
    for v in range(member_count):
        run, half = columns_of(sums[v // loads_a_run]), 1 << v % loads_a_run
        run[half : 2 * half] = run[:half] + columns_of(net.node["demand"])[v]
    return sums.ravel()


def new_block(net: Network, lanes: int | None = None, permutes: bool | None = None) -> Block:
    """By default, with the lanes and the lookups that are fastest on this processor."""
    lanes, rules, nodes = lanes or usual_lanes(), net.rules, len(net.node)
    permutes = has_wide_vectors() and lanes == ENTRIES if permutes is None else permutes
    most_members = MOST_LOADS_IN_PERMUTED_SETS if permutes else MOST_LOADS_IN_SETS if lanes > 1 else 0
    by_feeders = rules.detailed and (rules.solves_feeders or most_customers(net) > MOST_CUSTOMERS_IN_LANES)
    needs_queue = rules.ac or by_feeders or rules.junctions or net.limit.watch_sources
    most_members = min(most_members, MOST_LOADS_IN_SETS) if rules.detailed else most_members
    members = 0 if needs_queue or net.fed_count > most_members else net.fed_count
    by_set, branches = _sums_by_set(net, members, LOADS_A_RUN if permutes else members), (net.fed_count + 1) * rules.ac
    has_laid, own_parts = bool((net.arc["existing"] >= 0).any()), parts_of(net, net.sums)[: 0 if by_feeders else None]
    coincidence = np.zeros((0, 0)) if by_feeders else coincidences(net)
    has_part = np.count_nonzero(own_parts.view(complex), axis=1) > 0
    has_part[-1:] &= net.arc["outage_cost_per_kw"].any()
    summed = np.append(np.flatnonzero(has_part), [len(has_part)] * (-has_part.sum() % 3)) * nodes * lanes
    block = Block(
        plans=new_table(1, lanes, Plan),
        line=new_table(net.fed_count, lanes, Line),
        # The genes are turned into lanes here, a square at a time.
        supplier=new_table(net.fed_count + lanes, lanes, np.int32),
        waiting=new_table(nodes, lanes, np.int32),
        flow=new_table(nodes, lanes, complex),
        drop=new_table(nodes, lanes, float),
        queue=np.zeros(net.fed_count * lanes + 1, np.uint32),
        member=new_table(members, lanes, Member),
        by_set=by_set,
        branch_of=new_table(nodes * (rules.ac or by_feeders), lanes, np.int32),
        branch=new_table(branches, lanes, Branch),
        arriving=new_table(branches, lanes, complex),
        v_pu2=new_table(branches, lanes, float),
        own_parts=own_parts,
        summed=summed.astype(np.uint64),
        parts=new_table(own_parts.size + nodes * rules.detailed, lanes, complex),
        parts_by_set=sum_by_set(net, members * rules.detailed, coincidence),
        coincidence=coincidence,
        drops=new_table(int(net.model["scenarios"].sum()) * net.fed_count, lanes, float),
        trees=np.zeros((lanes, net.fed_count * by_feeders), FlowBranch),
        detail=new_detail(net.model, net.sums),
        arc_columns=None,
        cable_columns=None,
        set_columns=None,
        has_forced=bool((net.arc["forced_conductor"] >= 0).any()),
        has_laid=has_laid,
        has_extras=bool(has_laid or net.arc["fixed_cost"].any() or net.arc["outage_cost_per_kw"].any()),
        has_withdrawn=not net.cable["for_sale"][: rules.conductors].all(),
    )
    block.plans["lane"] = np.arange(lanes)
    # A plan with a cycle lists only some of its branches, and the others must stay in their lane too.
    block.branch_of["lanes"] = block.branch["up"] = net.fed_count * lanes + np.arange(lanes)
    block.v_pu2["lanes"] = rules.source_pu**2
    return _with_columns(net, block) if permutes else block


def _with_columns(net: Network, block: Block) -> Block:
    # An unused junction has an arc that is not among its own.
    loads, runs = net.node[: 0 if net.rules.junctions else net.fed_count], np.arange(len(block.by_set) // ENTRIES)
    return block._replace(
        arc_columns=in_columns(net.arc, loads["first"], loads["degree"]),
        cable_columns=in_columns(net.cable, np.array([0]), np.array([len(net.cable)])),
        set_columns=in_columns(block.by_set, ENTRIES * runs, np.full_like(runs, ENTRIES)),
    )
