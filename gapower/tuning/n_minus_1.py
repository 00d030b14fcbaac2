"""The N-1 search of `memetic` and `ils`. Its units, penalties and draws of routes are those of `memetic.py`."""

from gapower.tuning.memetic import ANY_SIZE, CHEAPEST, LARGER, SAME, SMALLER

# --- The budget

# The radial plan is only a start, and gets this share of a limit on time or evaluations.
RADIAL_SHARE = 0.2
# A small case gets work for each pair of loads, as any may be tied, and enough to try all its rings.
WORK_A_PAIR, LEAST_WORK = 1e5, 3e6
# Beyond, the budget grows slowly with the loads, and ends at about a minute.
WORK_A_FIRST_LOAD, WORK_GROWTH_POWER, MOST_WORK = 7e7, 0.4, 1e9
# On streets this share of the budget finds plans that are as good.
STREET_SHARE = 0.3
# Adding ties to the radial plan comes first, with this share of the budget. In a small case that is often the optimum.
TIES_SHARE = 0.05
# Drawing a move counts as this much work. A move prices a whole ring, so a round is longer than the radial search's.
MOVE_WORK, ROUND_WORK = 3, 100
# So many branches of a flow count as one unit of work.
BRANCHES_A_WORK = 2

# --- A descent

# It starts between a temperature that forgets the rings and one that only warms them, and ends at the last.
HOT, WARM, COLD = 0.3, 0.08, 0.005
# Among few loads another ring differs in most lines, so the hottest start is at least this over their number.
HOT_OVER_LOADS = 6.0
# Descents start short, so that a secure plan is at hand early, and grow to the second figure.
FEWEST_ROUNDS, MOST_ROUNDS = 100, 8000

# --- Which move

# Where there are junctions a line is a whole path, so this share of the moves lays or gives up one.
PATH_SHARE = 0.6
# There, this share of all moves also lays and removes second cables as the rings ask. The rest may leave a spare one.
RETIE_SHARE = 0.7
# Of the other moves. What these leave, about half, goes to rewiring, which alone can add or remove a tie.
FORCE_SIZE_SHARE, REOPEN_SHARE, SWAP_SHARE, RELOCATE_SHARE = 0.10, 0.08, 0.08, 0.24
# Drawn before those, where a route has a shortcut. Most draws end at once, at an edge that has none.
CHANGE_ROUTE_SHARE = 0.05
# This share of the moves leaves the open points as they are. The others open each ring in its middle, mostly the best.
KEEP_OPEN_POINTS_SHARE = 1 / 3
# The cable that a move forces on an edge; each entry is as likely. Faults enlarge cables anyway, so more are released.
SIZE_STEPS = (SMALLER, SAME) + 2 * (LARGER,) + 3 * (CHEAPEST,) + (ANY_SIZE,)

# --- Rewiring

# Most chains remove as many edges as they add, which keeps the rings closed. These shares leave out one step: the
# first removal, all after it, the removal at a new edge's far end, and the edge that closes the chain.
ONLY_ADD_SHARE, ONLY_REMOVE_SHARE, KEEP_FAR_EDGE_SHARE, LEAVE_OPEN_SHARE = 1 / 12, 1 / 12, 1 / 6, 1 / 6
# This share of the chains has a second link, which makes 3-opt of 2-opt.
LONG_CHAIN_SHARE = 1 / 3

# --- Relocating

# How many more nodes move with the first; each entry is as likely. A longer run seldom fits elsewhere.
RUN_LENGTHS = 4 * (0,) + (1, 2)
# They mostly go into another line, which keeps its ring closed. These shares go on a spur, or on a loop of their own.
SPUR_SHARE, LOOP_SHARE = 0.1, 0.1

# --- Paths

# A move only gives up a path, or only lays one, with these shares. The rest do both, which moves a tie.
ONLY_GIVE_UP_SHARE, ONLY_LAY_SHARE = 0.25, 0.25
# Lengths are raised at random by up to this share, so that a path is not always the same one.
PATH_NOISE = 0.3
# Most routes at a node of a street are built already, so a free one takes some draws.
DRAWS_FOR_A_FREE_ARC = 4
# The path that is given up lies fewer than so many steps from the new one, and so mostly on the same ring.
STEPS_TO_OLD_PATH = 12

# --- Pricing

# Up to this many loads there is time to check every contingency on the whole network.
MOST_LOADS_FOR_FULL_CHECK = 6
# A cable that is enlarged for one contingency changes the others, so a full check is repeated up to so many times.
MOST_CHECKS = 4
# One switching state is enlarged and solved again up to so many times. What is still lacking is left to the penalty.
MOST_REINFORCEMENTS = 30

# --- Districts

# A move prices all that hangs together, so a group may hold about one ring of two feeders, or so many nodes.
FEEDERS_IN_A_GROUP, SMALLEST_CAP = 2, 40
# After a pass that leaves more than this share of the excess, groups may grow by this factor: they need more ties.
SLOW_PROGRESS, CAP_GROWTH = 0.7, 1.5
# A district holds between so many groups, so that they can trade nodes. Each counts as at least so many nodes.
GROUPS_IN_A_DISTRICT, SMALLEST_GROUP = (2, 3), 15
