"""The radial search of `memetic` and `ils`, and what the N-1 search shares with it.

Budgets are in *work*, a count of moves and of the nodes that they visit. Temperatures and penalties are multiples of
the cost of a typical line, so that they suit any currency. A share is a probability.
"""

from typing import NamedTuple

# --- The budget

# Work that one core does in a second, roughly. It only sizes things for a time limit,
WORK_A_SECOND = 2.5e7
# and this for a limit on evaluations.
WORK_AN_EVALUATION = 12
# A small case gets work for each pair of loads, as any may join, and for each of its first loads, to settle them.
WORK_A_PAIR, WORK_A_FIRST_LOAD, FIRST_LOADS = 2.7e4, 8e5, 10
# From a medium case on, the budget grows more slowly than the loads, so that a planner waits seconds, not minutes.
MEDIUM_WORK, MEDIUM_LOADS, WORK_GROWTH_POWER = 1.35e8, 150, 0.76
# It stays at under a minute until the case is so large that each load needs its share.
LARGE_WORK, LARGE_LOADS = 8e8, 10_000
# Most junctions stay unused, so one asks for less search than a load.
LOADS_A_JUNCTION = 0.2
# Up to this many nodes on streets, any two may be joined, as in a proof. Even a few loads then have many plans, since
# a line may change its cable at any junction, so they get at least about a second.
MOST_STREET_NODES_FOR_ALL_PAIRS, LEAST_WORK_FOR_ALL_PAIRS = 100, 4e7
# Streets leave few choices, so their budget stays at some seconds until each node needs its share.
STREET_WORK, STREET_WORK_A_NODE = 1.4e8, 2.2e4
# Those to sources aside, streets have two or three arcs to a node, and open ground at least twelve.
MOST_STREET_ARCS_A_NODE = 6

# What steps count as work, so that it follows the clock: drawing a move, and a node that is ruined, in an AC flow
# or tried on one course.
MOVE_WORK, RUIN_WORK, AC_WORK, COURSE_WORK = 4, 9, 3, 2
# So many nodes count as one where they are only priced again, or only looked at.
PRICED_NODES_A_WORK, SCANNED_NODES_A_WORK = 3, 4
# Temperature and penalties change once a round. It is this much work for each load: about one move.
ROUND_WORK = 12

# --- A descent

# Ctrl-C and the time limit get their turn after this much work, which is some milliseconds.
SLICE_WORK = 100_000
# At least so many slices, so that the pace is known before most of the evaluations are spent.
FEWEST_SLICES = 4
# A descent plans to use this share of the time or evaluations that are left. The rest is for sizing its plan.
DESCENT_SHARE = 0.97
# A shorter descent spends its time in Python, where threads only take turns.
WORK_FOR_A_THREAD = 20_000

# The penalty for a limit that is broken by all of itself: at first, at least and at most.
FIRST_WEIGHT, MIN_WEIGHT, MAX_WEIGHT = 3.0, 0.01, 1e6
# After a round in which its limit is broken, or holds. Equal steps keep the search at the limit, where good plans lie.
WEIGHT_INCREASE, WEIGHT_DECREASE = 1.05, 0.95
# While no plan is feasible, this share of the descents seeks feasibility alone.
FEASIBILITY_SHARE = 0.5
# Such a descent starts by putting up with an excess between the first two, and ends at the last.
HOT_EXCESS, MILD_EXCESS, COLD_EXCESS = 3.0, 0.03, 0.003


class Shared(NamedTuple):
    """A `total` that a plan's lines share, within bounds."""

    total: float
    lowest: float
    highest: float

    def each(self, lines: int) -> float:
        return min(max(self.total / lines, self.lowest), self.highest)


class Temperatures(NamedTuple):
    """The more lines, the colder it must get before none of them is out of place by chance."""

    hot: Shared  # Where a founder starts: it forgets the first plan.
    warm: Shared  # A child starts between this
    mild: Shared  # and this, and so keeps its parents' feeders.
    cold: Shared  # Where both end.


TEMPERATURES = Temperatures(
    hot=Shared(total=5.0, lowest=0.25, highest=0.6),
    warm=Shared(total=3.0, lowest=0.05, highest=0.3),
    mild=Shared(total=2.0, lowest=0.001, highest=0.028),
    cold=Shared(total=0.15, lowest=0.0002, highest=0.007),
)
# The way to a better set of junctions leads over plans with a whole line more, so these are hotter.
JUNCTION_TEMPERATURES = Temperatures(
    hot=Shared(total=20.0, lowest=0.25, highest=0.6),
    warm=Shared(total=16.0, lowest=0.05, highest=0.4),
    mild=Shared(total=8.0, lowest=0.001, highest=0.2),
    cold=Shared(total=1.0, lowest=0.0002, highest=0.025),
)

# --- Which move, and where

# Drawn in this order, each as a share of the moves that are left, and each only where it applies:
SOURCE_MOVE_SHARE = 0.03  # Sources cost money. There are few of them, and a move is dear.
SPLIT_SHARE = 0.5  # A line may pass any junction, and the voltage limit may bind. Most draws end at once.
INSERTION_SHARE = 0.65  # There are junctions. Most draws end at once, at a junction that is in use.
REROUTE_SHARE = 0.25  # There are junctions.
REBEND_SHARE = 0.05  # Lines may not cross.
FORCE_SIZE_SHARE = 0.10  # The voltage limit may bind, or the flow is AC.
CHANGE_ROUTE_SHARE = 0.05  # A route has a shortcut. Most draws end at once, at a line that has none.
# The rest. Ruin and recreate costs as much as ten other moves, and moving one node is the most useful of them.
# What these leave goes to single branch exchanges.
RUIN_SHARE, RELOCATE_SHARE, SWAP_SHARE, SWAP_TAILS_SHARE, DOUBLE_EXCHANGE_SHARE = 0.02, 0.40, 0.07, 0.19, 0.13

# A move starts at one of so many neighbours of the last one's node, which the processor's cache still holds.
# One in so many starts anywhere, so that the search gets round.
NEXT_LOAD_NEIGHBOURS, MOVES_A_JUMP = 4, 32

# Up to this many nodes every pair is a candidate route. Beyond, pairs are too many, and each node gets its nearest.
MOST_NODES_FOR_ALL_PAIRS = 200
# A node's nearest routes get most draws. Beyond the next ring hardly any pays, however many the case allows.
NEAR_ARCS, FURTHER_ARCS = 10, 24
# The other draws: a new feeder from the nearest source, the next ring, and any route, so that none is out of reach.
SOURCE_ARC_SHARE, FURTHER_ARC_SHARE, ANY_ARC_SHARE = 0.07, 0.03, 0.01
# A draw among the lines at a node walks along their list, so at a large source it keeps to the newest.
MOST_LINES_TO_DRAW_FROM = 32

# --- Small moves

SOME_LINES, ALL_LINES = -1, -2
# How far above its node a branch exchange removes a line; each entry is as likely. Mostly it is the node's own line,
# which reverses no flow. The feeder's first line joins two whole feeders.
EXCHANGE_CLIMBS = 7 * (0,) + (1, 2, 3) + 4 * (SOME_LINES,) + 2 * (ALL_LINES,)
MOST_CLIMB = 12
# Among few routes an open point mostly moves by a node or two, since a longer chain must get each of its steps right.
SHIFT_CLIMBS = 9 * (0,) + 3 * (1,) + (2,) + 2 * (SOME_LINES,) + (ALL_LINES,)
# The second of two exchanges starts fewer than so many lines from the first, so that it relieves the same cables.
DOUBLE_EXCHANGE_STEPS = 6
# One child takes the place of a node that moves away. This share of the others hangs beside it, and not on it.
BESIDE_HEIR_SHARE = 1 / 3

SMALLER, SAME, LARGER, CHEAPEST, ANY_SIZE = -1, 0, 1, 2, 3
# The cable that a move forces on a line; each entry is as likely. A larger one lets the lines beyond it shrink.
SIZE_STEPS = 3 * (LARGER,) + 2 * (SMALLER,) + 2 * (CHEAPEST,) + (ANY_SIZE,)
# Where cables may lie side by side, this share of the steps changes their number, and not the conductor.
PARALLEL_STEP_SHARE = 1 / 3

# With fewer routes a load, nodes can hardly change places, so every move is a chain of branch exchanges.
MOST_FEW_ROUTES_A_LOAD = 1.5
# The chance that a chain goes on. Two feeders that are nearly balanced gain only by three or four exchanges at once.
FURTHER_EXCHANGE_SHARE = 0.7
# The next exchange is sought for so many steps along the routes, since most nodes have no open route.
STEPS_TO_AN_OPEN_ROUTE = 60

# --- Ruin and recreate

# So many cuts are made. One alone is a small move, and many are seldom joined as well as they were.
FEWEST_RUINS, MOST_RUINS = 2, 7
# This share of the cuts leaves the node's subtree on it. The others free the node alone.
WHOLE_SUBTREE_SHARE = 1 / 4
# Pricing a joint walks to its source, so a piece tries only its first nodes.
ROOTS_TRIED = 8
# This share of the joints is overlooked, so that the same ruin does not always lead to the same plan.
OVERLOOKED_SHARE = 0.03
# A node that has joined takes over those of its nearest neighbours that have longer lines, but for this share of
# the moves: a shorter line is not always a cheaper one.
ADOPTED_NEIGHBOURS, NO_ADOPTION_SHARE = 5, 1 / 4

# --- Junctions

# On open ground a junction has hundreds of routes, and only the shortest can pay.
JUNCTION_ARCS = 16
# Lengths in an insertion and prices in a new path are raised at random by up to these shares, so that near ties fall
# both ways.
INSERTION_NOISE, PATH_NOISE = 0.1, 0.4
# Pricing the way from a joint to its source is dear, so only the nearest joints are tried.
JOINTS_TRIED = 6
# Rerouting cuts one path in over half of its moves, and up to so many. They lie up to so many steps apart, near enough
# for their pieces to share a path.
MOST_CUTS, MOST_STEPS_BETWEEN_CUTS = 5, 4

# --- Sources that cost money

# Shifting a source or opening one changes few lines. What these leave goes to closing one and opening another.
SHIFT_SHARE, OPEN_SHARE, CLOSE_SHARE = 0.40, 0.40, 0.12
# A source pays only with several lines, so it takes up to this many more, from among its nearest routes.
MOST_NEW_FEEDERS, NEW_FEEDER_ARCS = 3, 8
# A source is shifted along up to so many lines, which carries it past a junction or two.
MOST_SHIFT_STEPS = 6
# Numbers of new sources to start from grow by this factor, until so many in a row are no better. Each gets some draws.
MORE_SITES, MOST_SITE_MISSES, SITE_DRAWS = 1.15, 4, 2
# From those sites grow shortest paths, and trees that are nearer to the shortest. See `construct.grow`.
SITE_REACHES = 1.0, 0.8
# Sites are only a start, so Lloyd's method need not settle.
MOST_LLOYD_ROUNDS = 12
# Each draw of sites needs all shortest paths, so it adds one more site for each so many that there are.
SITES_FOR_ANOTHER = 8
# Over direct routes the shortest paths are stars, whose centres never move. Lengths to these powers make them go
# from node to node.
STREET_POWER, OPEN_GROUND_POWER = 1.01, 1.5

# --- Crossings

# Bending the others seldom saves a new line that crosses more of them than this.
MOST_TO_BEND = 2

# --- Cables and the voltage

# Cheaper cables are taken together if their value is this near to the best; one at a time is slow on long feeders.
NEARLY_AS_GOOD = 0.7
# The drops are mended along one way at a time. A move that needs more is left to the penalty.
MOST_WAYS = 12
# A cable that also helps another way gains this much in value, since that way has cables of its own to offer.
OTHER_WAY_SHARE = 0.5
# Fronts of this length size a plan within a hair of the best, at a small share of a descent's time.
QUICK_LABELS = 48
# The last sizing has so many labels for all lines together, which take some tenths of a second at most.
LABELS_TO_POLISH = 1_000_000
# There is memory for the longest fronts on a feeder of so many lines. A larger one gets shorter fronts.
MOST_LABELS, FEWEST_LABELS, LINES_WITH_MOST_LABELS = 4096, 24, 64
# Sizing under the AC flow has mostly settled after three passes.
MOST_AC_PASSES = 6
# With several path limits, each that binds takes a pass more. Joining two of their fronts takes the cube of the labels.
MOST_DETAILED_PASSES, MOST_WIDE_LABELS, FEWEST_WIDE_LABELS = 10, 64, 8

# --- Few conductor types

# So many stocks get a short search, each with this share of the effort, so that all cost less than the whole one.
MOST_STOCK_TRIALS, STOCK_TRIAL_SHARE = 12, 0.06
# In a case of up to so many nodes one line decides much, and trials are cheap. It gets more.
FEW_NODES, MOST_STOCK_TRIALS_WITH_FEW = 40, 40
# Of a larger catalogue, only the conductors that are the cheapest for some flow, or that a route forces, are tried.
WHOLE_CATALOGUE = 30

# --- The population

# A founder must find its feeders, and a child only mend the seam between its parents.
FOUNDER_ROUNDS, CHILD_ROUNDS = 1200, 70
# The budget that each member needs for breeding to pay. Where that leaves only one, most of it goes to one descent.
ROUNDS_A_MEMBER, LONE_FOUNDER_SHARE = 4000, 0.8
# So many children are bred at a time, each without the others' gains. It is the most cores that a population can use.
CHILDREN_AT_A_TIME = 8
# The share of their lines in which members must differ at first. A small case has time for more variety.
SPACING = Shared(total=16, lowest=0.25, highest=0.4)

# --- Districts

# From so many lines on, districts find better plans than a population does, if there are feeders enough to divide.
LINES_FOR_DISTRICTS, FEEDERS_FOR_DISTRICTS = 300, 6
# A laid grid with fewer open routes gains most by shifting load across many feeders at once, which no district sees.
FREE_LINES_FOR_DISTRICTS = 100
# A feeder counts as at least so many nodes, or a district of short feeders would leave no choice.
SMALLEST_FEEDER = 15
# Two feeders are neighbours, which moves can trade between, where one's node is among so many nearest to the other's.
BORDER_NEIGHBOURS = 6
# Each pass over the network gets this share of the work before it. Descents thus start short and grow, and the
# search may end at any time.
PASS_GROWTH = 0.3
# A pass over fewer districts searches each several times, to keep some cores busy, and takes the best.
FEWEST_DESCENTS = 4


class Visits(NamedTuple):
    """Each field is a range."""

    feeders: tuple[float, float]
    rounds: tuple[int, int]


# Settling how many feeders there are and where they run takes wide districts and long descents. These come first, for
# a share of the budget but at most so many rounds. Many short visits to narrow districts then gain more.
WIDE_VISITS, WIDE_SHARE, MOST_WIDE_ROUNDS = Visits(feeders=(6.0, 8.0), rounds=(200, 1000)), 0.4, 9000
NARROW_VISITS = Visits(feeders=(2.0, 4.5), rounds=(150, 400))
# A visit anneals a rival to the district's plan, and breeds so many children of the two. Of its work, the first share
# goes to the temperatures at which feeders take shape, the second to cooling the rival, and the rest to the children.
CHILDREN_A_VISIT, SHAPING_SHARE, COOLING_SHARE = 3, 0.5, 0.17
# Feeders have their shape at this share of a child's highest temperature.
SHAPED_AT = 0.6
