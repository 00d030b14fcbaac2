"""The searches round others: for sources with transformers, a level above them, and shared trenches."""

# --- Transformers

# A plan changes the busbars only through its losses and its choice of sources, so few searches are needed. Each takes
# this share of the time that is left.
MOST_SEARCHES, SEARCH_SHARE = 4, 0.7
# A feasible plan is final if its stand-in was wrong by less than this. Each failure adds as much to the next one's.
NEAR_PU, FIRST_MARGIN_PU = 1e-3, 1e-4
# Without a limit on the voltage itself, a wrong busbar changes a drop only by that share of it.
NEAR_FOR_A_DROP_PU = 0.03
# A transformer's losses are priced in steps, which end at these shares of its rating. Every move tries all steps.
STEP_SHARES, MOST_STEPS = (0.3, 0.5, 0.7, 0.85, 1.0), 12
# Stands in for an annuity of nothing, where losses are counted as capital.
LEAST_ANNUITY = 1e-4

# --- Two levels

# Of the time that is left: for the first search below, for each search above, and for the last search below.
FIRST_SHARE, ABOVE_SHARE, LAST_SHARE = 0.25, 0.1, 0.6
# The rounds at effort 1 grow with the loads, between these bounds.
FEWEST_ROUNDS, ROUNDS_A_LOAD, MOST_ROUNDS = 8, 2.0, 200
# Beyond so many nodes they fall again by this power, since each round reads all nodes.
NODES_FOR_MOST_ROUNDS, ROUNDS_POWER = 200, 0.65
# The effort of all rounds together, below and above, and that of the last search of each level.
ROUNDS_EFFORT, ABOVE_EFFORT, LAST_EFFORT = 1.0, 0.3, 0.2
# So many rounds start from the same plan, and can run side by side.
ROUNDS_AT_A_TIME = 2
# The share of the transformers that a round does not hold. Few give true prices, and many let whole branches go.
LOOSE_SHARES = (0.2, 0.7)
# For each transformer, the backbone also reaches this many random nodes.
PHANTOM_SHARE = 0.1
# In the first of the most rounds, an area may be dearer by about this share of what each transformer's part of the plan
# costs. Fewer rounds start cooler, since they have no time to mend as much.
HOT = 0.2
# That falls to nothing at this share of the rounds. The rest go on from the best plan.
COOLING_SHARE = 0.75
# A mix tries no more single areas than the first. Where no more than the second are left, it also tries them in pairs.
MOST_AREAS, MOST_AREAS_IN_PAIRS = 300, 5
# So many of the rounds choose anew which loads to leave off the grid, since that takes many searches.
CHOICES_OF_LOADS = 3
# The level above is planned for this much more load under the AC flow, and a stand-in's margin grows to this.
MORE_LOSSES, MOST_MARGIN_PU = 0.01, 0.01
# On poles, the rounds are those of a plan without any, with this share of the effort and of the time.
GUIDE_SHARE = 0.4
# The last search is repeated up to so often while it misses a limit.
MOST_LAST_SEARCHES = 3

# --- Shared trenches

# A trench is planned for so many more cables than a line may have. Each one slows the sizing.
MORE_CABLES = 3
# Of the time that is left: for the search that shares nothing, for the trenches, and for the feeders in them.
APART_SHARE, TRENCH_SHARE, FEEDER_SHARE = 0.4, 0.6, 0.9
# The feeders in given trenches leave few choices.
FEEDER_EFFORT = 0.3
