"""The lower bound. It holds at any prices, so these decide only how near it comes, and how soon."""

from gapower.tuning.memetic import WORK_A_SECOND

# --- Beside a search

# By default the bound gets this share of the work or the time limit of the search that it goes with.
SEARCH_SHARE = 0.06
# The baselines and the genetic algorithms are taken to have this `effort`: they are quick, and far from the best.
QUICK_EFFORT = 0.1
# More sweeps than this seldom add a tenth of a per cent, so the default never takes them.
ENOUGH_SWEEPS = 3000
# However long the search, its start waits only for a standard search's share or for this much work, and for this
# share of the seconds that were asked for. The rest comes afterwards, and may then prove needless.
WORK_BEFORE, SHARE_BEFORE = WORK_A_SECOND, 0.25
# A second climb starts afresh, so it is worth while only with this many times the sweeps of the first.
WORTH_ANOTHER = 2

# --- The climb

# A sweep takes as long for each node as this much of the search's work. Streets have far fewer links.
WORK_A_NODE, WORK_A_STREET_NODE = 150, 30
# The loads that a node tracks, from so many sweeps on. Fewer sweeps than the first would do more harm than good.
SLOTS_FROM_SWEEPS = {15: 32, 150: 64, 1500: 128}
# Each slot of each node takes about 60 bytes.
MOST_SLOTS_IN_ALL = 4_000_000
# The first step's length. Steps shrink to nothing as the budget ends, and also with the root of the sweeps so far.
FIRST_LENGTH, SWEEPS_TO_SETTLE = 0.08, 200
# A proof prices every pair, which takes as long as some sweeps, but finds the links that steps should know of.
SHARE_A_PROOF, LEAST_SWEEPS_A_PROOF, MOST_SWEEPS_A_PROOF = 0.25, 25, 500

# --- The first prices

# A load is tracked further towards the source than away from it: that way counts as this much shorter.
TOWARDS_THE_SOURCE = 0.8
# A node always takes its own load. Its premium on it is this many typical costs, which says so.
OWN_PREMIUM = 100.0
# Straight lines under a cost curve are tried at so many slopes, from none to the steepest that a long line can have.
SLOPES_TRIED = 17
# A tree is about this much longer than each node's shortest link.
TREE_OVER_NEAREST = 1.3
# A node's typical cost is that of its fourth cheapest link: it sees the choice, and is not one odd neighbour's.
TYPICAL_RANK = 3
# One route that is priced out of reach must not set the size of all steps: it counts as this multiple of the median.
MOST_TYPICAL = 30.0

# --- A step

# A step of the price per kVA changes what a typical flow pays by this share of a premium's step.
KVA_STEP = 0.8
# A smaller excess than this, in loads or in typical flows, is mostly the softmin's blur and takes a shorter step.
SLIGHT_LOADS, SLIGHT_FLOWS = 0.4, 0.01
# A link that is this many temperatures dearer than the best has too little weight to matter.
NEGLIGIBLE = 5.0
# Prices move little in a sweep, so a link waits one sweep for each so many temperatures that it is dearer than that.
TEMPERATURES_A_SWEEP, LONGEST_WAIT = 15.0, 100
# Adam's memory of a slope and of its square. The first is long, since slopes jump as the best link changes.
MOMENTUM, SQUARE_MOMENTUM = 0.95, 0.99

# --- The price on the voltage drop

# The first sweeps send far more than the loads need, and would set a price where the limit does not bind.
FIRST_DROP_SWEEP = 20
# The drop is averaged over this many sweeps, since each new price needs new cost curves.
SWEEPS_A_DROP_STEP = 5
# The price moves by this many step lengths, times the relative excess and times itself.
DROP_RATE = 10.0
# From nothing it moves as if it came to this share of the lines' cost. Where no plan is feasible it would rise for
# ever, and so stops at this multiple.
FIRST_DROP_SHARE, MOST_DROP_SHARE = 0.2, 1000.0

# --- Pairs without a link

# Small blocks are many, and large ones are seldom ruled out. One holds this share of the root of the nodes, or so many.
BLOCK_OVER_ROOT, SMALLEST_BLOCK = 0.5, 32
# Ctrl-C cannot enter a kernel, so it gets only so many nodes at a time.
NODES_A_CALL = 1000
# Most lines that look cheap across an obstacle are not, so a node gets this many new links at a time, and not one.
LINKS_ROUND_OBSTACLES = 12
# Measuring a way round obstacles is dear, so each node gets those to only so many sources.
NEAREST_SOURCES = 4
# A new link round an obstacle is longer than it was priced, so pricing again with it raises the bound.
ROUNDS_ROUND_OBSTACLES = 3

# --- Streets

# Straight pieces under the cost of two or more lines. More of them gain next to nothing.
SHARED_PIECES = 9
