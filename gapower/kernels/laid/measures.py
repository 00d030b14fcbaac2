"""Choosing the options of a tree: mend what breaks a limit, and take back what is spare.

Between two flows, an option is taken to leave the currents alone and to shift all voltages beyond it alike.
"""

import math

from gapower.kernels.arrays import NONE, u64
from gapower.kernels.compile import apart, inline
from gapower.kernels.laid.flow import capital_of, cost_of, loading2, option_of, present_option, room_of, score, solve
from gapower.kernels.laid.model import Laid, Option, State, Tree, Twig
from gapower.kernels.rng import Rng, bits, high_uniform, mix, uniform
from gapower.tuning.reinforcement import HOPELESS, MOST_NOISE, MOST_ROUNDS, MOST_STEPS_A_NODE, PRUNING_ROUNDS

# A smaller change of a voltage, or a smaller share of a cost, is rounding.
_NOTHING = 1e-12


@inline
def _shift(present: Option, other: Option, own: State) -> float:
    """Of the voltage at the far end, to the first order."""
    change = ((present.b - other.b) * own.i + (present.a - other.a) * own.v) * other.per_a
    return (change * own.v.conjugate()).real / math.sqrt(own.v.real**2 + own.v.imag**2)


@apart
def _choose(laid: Laid, tree: Tree, i: int, choice: int) -> None:
    twig = tree.twig[u64(i)]
    for s in range(len(laid.loss_price)):
        shift = _shift(present_option(laid, tree, twig), option_of(laid, twig, choice), tree.state[u64(twig.node), s])
        for j in range(i, twig.beyond):
            tree.state[u64(tree.twig[u64(j)].node), s].magnitude += shift
    tree.choice[u64(twig.corridor)] = choice
    tree.tally[0].work += (twig.beyond - i) * len(laid.loss_price) / 8


@apart
def _mend_currents(laid: Laid, tree: Tree) -> int:
    """Return how many options changed, as the others here do."""
    changes = 0
    for i in range(tree.tally[0].twigs):
        twig = tree.twig[i]
        least = loading2(laid, tree, twig.node, present_option(laid, tree, twig)) if twig.up >= 0 else 0.0
        if least > 1:
            corridor, best, cheapest = laid.corridor[u64(twig.corridor)], NONE, -math.inf
            for choice in range(corridor.first, corridor.last):
                option = option_of(laid, twig, choice)
                over, cost = max(1.0, loading2(laid, tree, twig.node, option)), cost_of(laid, tree, twig.node, option)
                if over < least or (over == least and cost < cheapest):
                    best, least, cheapest = choice, over, cost
            tree.tally[0].work += (corridor.last - corridor.first) * len(laid.loss_price)
            if best >= 0:
                _choose(laid, tree, i, best)
                changes += 1
    tree.tally[0].work += tree.tally[0].twigs * len(laid.loss_price) / 2
    return changes


@inline
def _worst_voltage(laid: Laid, tree: Tree) -> tuple[int, int, int, float]:
    """Its twig, scenario and place in `room_of`, and how far it is off."""
    worst, scenario, kind, least = NONE, 0, 0, 0.0
    for i in range(tree.tally[0].twigs):
        twig = tree.twig[i]
        for s in range(0 if twig.is_given_up else len(laid.loss_price)):
            room = room_of(laid, tree, twig, s)
            if min(room) < least:
                worst, scenario, least = i, s, min(room)
                kind = 0 if room[0] == least else 1 if room[1] == least else 2 if room[2] == least else 3
    tree.tally[0].work += tree.tally[0].twigs * len(laid.loss_price) / 4
    return worst, scenario, kind, -least


@apart
def _mend_voltages(laid: Laid, tree: Tree, rng: Rng, noise: float, locked: int) -> int:
    """Buy the most voltage for the money on the way to the worst node, again and again."""
    changes, salt = 0, bits(rng)
    for i in range(tree.tally[0].twigs):
        tree.twig[i].is_given_up = tree.twig[i].up < 0
    for _ in range(MOST_STEPS_A_NODE * tree.tally[0].twigs):
        worst, s, kind, needed = _worst_voltage(laid, tree)
        if worst < 0:
            break
        i, best, best_choice, least_price = worst, NONE, NONE, math.inf
        while tree.twig[u64(i)].up >= 0 and (kind >= 2 or tree.twig[u64(i)].busbar != i):
            twig = tree.twig[u64(i)]
            corridor, present = laid.corridor[u64(twig.corridor)], present_option(laid, tree, twig)
            paid, factor = cost_of(laid, tree, twig.node, present), 1 + noise * high_uniform(mix(salt + u64(i)))
            for choice in range(corridor.first, corridor.first if twig.corridor == locked else corridor.last):
                option = option_of(laid, twig, choice)
                gain = _shift(present, option, tree.state[u64(twig.node), u64(s)]) * (-1 if kind & 1 else 1)
                if gain > _NOTHING:
                    price = factor * (cost_of(laid, tree, twig.node, option) - paid) / min(gain, needed)
                    if price < least_price and loading2(laid, tree, twig.node, option) <= 1:
                        best, best_choice, least_price = i, choice, price
            tree.tally[0].work += (corridor.last - corridor.first) / 2
            i = twig.up
        if best < 0:
            tree.twig[u64(worst)].is_given_up = True
        else:
            _choose(laid, tree, best, best_choice)
            changes += 1
    return changes


@inline
def _find_room(laid: Laid, tree: Tree, i: int) -> None:
    """A limit that is broken already may not get worse."""
    for s in range(len(laid.loss_price)):
        down, up = math.inf, math.inf
        for j in range(i, tree.twig[u64(i)].beyond):
            room = room_of(laid, tree, tree.twig[u64(j)], s)
            down, up = min(down, room[2]), min(up, room[3])
            if tree.twig[u64(j)].busbar < i:
                down, up = min(down, room[0]), min(up, room[1])
        tree.room[s, 0], tree.room[s, 1] = max(down, 0.0), max(up, 0.0)
    tree.tally[0].work += (tree.twig[u64(i)].beyond - i) * len(laid.loss_price) / 4


@apart
def _cheapest(laid: Laid, tree: Tree, twig: Twig, within_room: bool) -> tuple[int, float]:
    """The option that saves most and carries the current, and what it saves."""
    corridor, present = laid.corridor[u64(twig.corridor)], present_option(laid, tree, twig)
    best, paid = NONE, cost_of(laid, tree, twig.node, present)
    least = paid * (1 - _NOTHING)
    for choice in range(corridor.first, corridor.last):
        option = option_of(laid, twig, choice)
        tree.tally[0].work += 1
        if option.cost >= least:
            break
        cost = cost_of(laid, tree, twig.node, option)
        fits = cost < least
        for s in range(len(laid.loss_price) if fits and within_room else 0):
            fits &= -tree.room[s, 0] <= _shift(present, option, tree.state[u64(twig.node), s]) <= tree.room[s, 1]
        if fits and loading2(laid, tree, twig.node, option) <= 1:
            best, least = choice, cost
    return best, paid - least


@apart
def _prune(laid: Laid, tree: Tree, rng: Rng, noise: float, locked: int) -> int:
    """The largest savings come first."""
    queue, count, changes = tree.scratch[0], 0, 0
    for i in range(tree.tally[0].twigs):
        twig = tree.twig[i]
        if twig.up >= 0 and twig.corridor != locked:
            choice, saving = _cheapest(laid, tree, twig, False)
            if choice >= 0:
                twig.saving, place = saving * (1 + noise * uniform(rng)), count
                while place > 0 and tree.twig[u64(queue[place - 1])].saving < twig.saving:
                    queue[place], place = queue[place - 1], place - 1
                queue[place], count = i, count + 1
    for place in range(count):
        _find_room(laid, tree, queue[place])
        choice, _ = _cheapest(laid, tree, tree.twig[u64(queue[place])], True)
        if choice >= 0:
            _choose(laid, tree, queue[place], choice)
            changes += 1
    return changes


@apart
def settle(laid: Laid, tree: Tree, rng: Rng, locked: int, ceiling: float) -> bool:
    """Choose the options and score the plan, unless it will cost more than `ceiling`.

    In the first round, the corridor `locked` keeps its option unless that is overloaded.
    """
    noise = MOST_NOISE * uniform(rng)
    for turn in range(MOST_ROUNDS + 1):
        solved = solve(laid, tree)
        if turn == MOST_ROUNDS:
            break
        changes = _mend_currents(laid, tree) + _mend_voltages(laid, tree, rng, noise, locked)
        if turn < PRUNING_ROUNDS and solved:
            changes += _prune(laid, tree, rng, noise, locked)
        if solved and turn == 0 and capital_of(laid, tree) > HOPELESS * ceiling:
            return False
        if changes == 0 and locked < 0:
            break
        locked = NONE
    score(laid, tree, solved)
    return True
