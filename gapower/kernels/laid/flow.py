"""The tree of a plan, its AC flow by sweeps, and its score."""

import math

from gapower.kernels.arrays import NONE, u64
from gapower.kernels.compile import apart, inline, kernel
from gapower.kernels.flow import COLLAPSED_PU2
from gapower.kernels.laid.model import Laid, Option, State, Tree, Twig

# The excess of a plan whose flow has no solution, beside that of its linear figures.
_COLLAPSE = 1e3
_UNSEEN = -2


@inline
def norm2(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@inline
def option_of(laid: Laid, twig: Twig, choice: int) -> Option:
    return laid.option[u64(2 * choice + twig.is_reversed)]


@inline
def present_option(laid: Laid, tree: Tree, twig: Twig) -> Option:
    return option_of(laid, twig, tree.choice[u64(twig.corridor)])


@inline
def _grow(laid: Laid, tree: Tree, root: int, count: int) -> int:
    """List all that a root supplies, from twig `count` on."""
    stack, above, depth = tree.scratch[0], tree.scratch[1], 0
    node, up, link = root, NONE, NONE
    while True:
        twig = tree.twig[u64(count)]
        twig.node, twig.up, twig.corridor, twig.shunt = node, up, link, laid.place[u64(node)].shunt
        twig.beyond, twig.feeds_demand, tree.twig_of[u64(node)] = count + 1, laid.place[u64(node)].needs_supply, count
        twig.is_reversed = link >= 0 and laid.corridor[u64(link)].start == node
        twig.busbar = count if link < 0 or laid.corridor[u64(link)].is_transformer else tree.twig[u64(up)].busbar
        for k in range(laid.first_link[u64(node)], laid.first_link[u64(node + 1)]):
            corridor = laid.corridor[u64(laid.link[u64(k)])]
            other = corridor.start + corridor.end - node
            if tree.choice[u64(laid.link[u64(k)])] < 0:
                twig.shunt += corridor.hang_start if corridor.start == node else corridor.hang_end
            elif tree.twig_of[u64(other)] == _UNSEEN:
                tree.twig_of[u64(other)], stack[depth], above[depth] = NONE, laid.link[u64(k)], count
                depth += 1
        count += 1
        if depth == 0:
            return count
        depth -= 1
        link, up = stack[depth], above[depth]
        node = laid.corridor[u64(link)].start + laid.corridor[u64(link)].end - tree.twig[u64(up)].node


@apart
def span(laid: Laid, tree: Tree, tidies: bool) -> None:
    """If it `tidies`, a spare corridor that leads to nothing is opened again."""
    tally, is_done = tree.tally[0], False
    while not is_done:
        count, is_done = 0, True
        for node in range(len(laid.place)):
            tree.twig_of[node] = NONE if laid.place[node].is_root else _UNSEEN
        for node in range(len(laid.place)):
            count = _grow(laid, tree, node, count) if laid.place[node].is_root else count
        for i in range(count - 1, -1, -1):
            twig = tree.twig[u64(i)]
            if twig.up >= 0:
                above = tree.twig[u64(twig.up)]
                above.beyond, above.feeds_demand = (
                    max(above.beyond, twig.beyond),
                    above.feeds_demand or twig.feeds_demand,
                )
                if tidies and laid.corridor[u64(twig.corridor)].is_spare and not twig.feeds_demand:
                    tree.choice[u64(twig.corridor)], is_done = NONE, False
    tally.twigs, tally.ties, tally.unsupplied = count, 0, 0
    for node in range(len(laid.place)):
        tally.unsupplied += tree.twig_of[node] < 0 and laid.place[node].needs_supply
    for k in range(len(laid.corridor)):
        corridor = laid.corridor[k]
        is_reached = max(tree.twig_of[u64(corridor.start)], tree.twig_of[u64(corridor.end)]) >= 0
        if tree.choice[k] < 0 and corridor.first < corridor.last and is_reached:
            tree.tie[tally.ties] = k
            tally.ties += 1
    tally.work += len(laid.link) + count


@inline
def _backward(laid: Laid, tree: Tree, s: int) -> None:
    for i in range(tree.tally[0].twigs):
        twig = tree.twig[i]
        own = tree.state[u64(twig.node), u64(s)]
        own.i = (laid.load[u64(twig.node), u64(s)].conjugate() * (1 / norm2(own.v)) + twig.shunt) * own.v
    for i in range(tree.tally[0].twigs - 1, -1, -1):
        twig = tree.twig[u64(i)]
        if twig.up >= 0:
            own, option = tree.state[u64(twig.node), u64(s)], present_option(laid, tree, twig)
            tree.state[u64(tree.twig[u64(twig.up)].node), u64(s)].i += option.c * own.v + option.d * own.i


@inline
def _forward(laid: Laid, tree: Tree, s: int, is_loaded: bool) -> float:
    """Return the square of the largest change, or inf."""
    change = 0.0
    for i in range(tree.tally[0].twigs):
        twig = tree.twig[i]
        own, v = tree.state[u64(twig.node), u64(s)], complex(laid.root_pu[u64(twig.node), u64(s)])
        if twig.up >= 0:
            option, near = present_option(laid, tree, twig), tree.state[u64(tree.twig[u64(twig.up)].node), u64(s)].v
            v = (near - option.b * own.i if is_loaded else near) * option.per_a
        change = max(change, norm2(v - own.v)) if norm2(v) > COLLAPSED_PU2 else math.inf
        own.v = v
    return change


@apart
def solve(laid: Laid, tree: Tree) -> bool:
    """From the last voltages. Where there is no solution, the loads draw the currents of a network without drops."""
    tally, solved = tree.tally[0], True
    for s in range(len(laid.loss_price)):
        change, sweeps = 1.0, 0
        while laid.bounds.tolerance_pu**2 < change < math.inf and sweeps < laid.bounds.most_sweeps:
            _backward(laid, tree, s)
            change, sweeps = _forward(laid, tree, s, True), sweeps + 1
        tally.work += sweeps * tally.twigs
        if change <= laid.bounds.tolerance_pu**2:
            for i in range(tally.twigs):
                own = tree.state[u64(tree.twig[i].node), s]
                own.magnitude = math.sqrt(norm2(own.v))
        else:
            solved = False
            _approximate(laid, tree, s)
    return solved


@apart
def _approximate(laid: Laid, tree: Tree, s: int) -> None:
    _forward(laid, tree, s, False)
    _backward(laid, tree, s)
    for i in range(tree.tally[0].twigs):
        twig = tree.twig[i]
        own = tree.state[u64(twig.node), s]
        own.magnitude = own.v.real
        if twig.up >= 0:
            option, near = present_option(laid, tree, twig), tree.state[u64(tree.twig[u64(twig.up)].node), s]
            own.magnitude = ((near.magnitude - option.b * own.i) * option.per_a).real


@inline
def loading2(laid: Laid, tree: Tree, node: int, option: Option) -> float:
    """The square of the highest loading, as a share of the limit."""
    highest = 0.0
    for s in range(len(laid.loss_price)):
        own = tree.state[u64(node), s]
        for m in range(option.first_meter, option.last_meter):
            highest = max(highest, norm2(laid.meter[u64(m)].per_v * own.v + laid.meter[u64(m)].per_i * own.i))
    return highest / laid.bounds.max_loading**2


@inline
def _loss_kw(option: Option, own: State) -> float:
    near = (option.a * own.v + option.b * own.i) * (option.c * own.v + option.d * own.i).conjugate()
    return near.real - (own.v * own.i.conjugate()).real


@inline
def cost_of(laid: Laid, tree: Tree, node: int, option: Option) -> float:
    cost = option.cost
    for s in range(len(laid.loss_price)):
        if laid.loss_price[s]:
            cost += laid.loss_price[s] * _loss_kw(option, tree.state[u64(node), s])
    return cost


@inline
def room_of(laid: Laid, tree: Tree, twig: Twig, s: int) -> tuple[float, float, float, float]:
    """How far its voltage may fall and rise by the limits from its busbar, and then by the absolute ones."""
    own, bounds = tree.state[u64(twig.node), u64(s)].magnitude, laid.bounds
    drop = tree.state[u64(tree.twig[u64(twig.busbar)].node), u64(s)].magnitude - own
    return bounds.max_drop - drop, bounds.max_rise + drop, own - bounds.min_pu, bounds.max_pu - own


@apart
def capital_of(laid: Laid, tree: Tree) -> float:
    """For a year."""
    cost = 0.0
    for k in range(len(laid.corridor)):
        cost += laid.option[u64(2 * tree.choice[k])].cost if tree.choice[k] >= 0 else laid.corridor[k].open_cost
    return cost


@apart
def score(laid: Laid, tree: Tree, solved: bool) -> None:
    """Of a plan whose flow is up to date."""
    tally = tree.tally[0]
    tally.excess, tally.cost = tally.unsupplied + _COLLAPSE * (not solved), capital_of(laid, tree)
    for i in range(tally.twigs):
        twig = tree.twig[i]
        for s in range(len(laid.loss_price)):
            hanging = (twig.shunt - laid.place[u64(twig.node)].shunt).real
            tally.cost += laid.loss_price[s] * hanging * norm2(tree.state[u64(twig.node), s].v)
            tally.excess -= min(0.0, min(room_of(laid, tree, twig, s))) if twig.up >= 0 else 0.0
        if twig.up >= 0:
            option = present_option(laid, tree, twig)
            tally.cost += cost_of(laid, tree, twig.node, option) - option.cost
            tally.excess += max(0.0, math.sqrt(loading2(laid, tree, twig.node, option)) - 1)
    tally.work += tally.twigs * len(laid.loss_price)


@kernel
def evaluate(laid: Laid, tree: Tree) -> None:
    """Score `tree.choice` as it is."""
    span(laid, tree, False)
    score(laid, tree, solve(laid, tree))
