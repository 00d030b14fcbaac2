"""The search that places poles. Money is in units of a *span*: a pole and the longest span of the cheapest cable."""

# The moves of one annealing at effort 1. Beyond the cap, a village gets fewer for each house, down to the least.
MOVES_A_HOUSE, MOST_MOVES, LEAST_MOVES_A_HOUSE = 100_000, 3.5e7, 25_000
# So many annealings start from the first plan, side by side. Any further ones start from the best.
FOUNDERS = 2
# Greedy moves that make the first plan fit to be built.
MENDING_MOVES_A_HOUSE = 300
# An annealing goes in slices. After each, it looks at the clock and adjusts its prices.
SLICES, MOST_MOVES_A_SLICE = 400, 200_000
# Temperatures at the start, of a later annealing, of a repair, and at the end.
HOT, WARM, REPAIRING, COLD = 0.15, 0.06, 0.03, 0.004
# Of a time limit, this share goes to cooling, and the rest to sizing and repairs.
COOLING_SHARE = 0.75

# A house's moves go to so many of its neighbours.
NEIGHBOURS = 16
# The running shares of the moves: shift a pole, give a house another pole, do without a pole, and exchange a span.
SHIFT_UP_TO, REHOUSE_UP_TO, DISSOLVE_UP_TO = 0.35, 0.7, 0.8
# The running shares of a house's moves: off the grid, to a pole that stands, to a new one on a line, and to a new one
# on a spur from there. The rest go to a spur from a pole that stands.
LEAVE_UP_TO, STANDING_UP_TO, JOINT_UP_TO, JOINT_AND_SPUR_UP_TO = 0.125, 0.625, 0.75, 0.875
# Each end of an exchange is at times not a house's own pole, but the next one or a new one on a line.
ASIDE_SHARE = 0.25
# Where loads may be left off the grid, this share of all moves cuts a branch off, and as many grow one.
BRANCH_SHARE = 0.01
# Such a branch has more than n houses with a chance of this over n, so that a large one costs no more time than others.
USUAL_BRANCH = 3.0
# A branch that has no neighbour on the grid starts from the nearest of so many poles.
POLES_TO_TRY = 12
# Of the exchanges and new poles, the share that place a source; and of the exchanges, that run straight
# towards one, which only the voltage rewards.
SOURCE_SHARE, EXPRESS_SHARE = 0.1, 0.1
# A pole shifts by this share of the longest span at least and at most, with every ratio between as likely.
LEAST_SHIFT, MOST_SHIFT = 0.004, 0.5
# The share of the shifts that save a pole on a line, and on streets, that go to a corner.
TIGHTEN_SHARE, CORNER_SHARE = 0.1, 0.1
# A pole is pulled back within reach of its houses in up to so many rounds.
FITTING_ROUNDS = 3
# What a move may cost that mends a breach of the rules. An overload that is dearer still is not taken in exchange.
BREACH_PRICE = 1e4
# One move sets up no more poles than this.
MOST_NEW_POLES = 200

# The search keeps this far within each length, so that positions may be rounded.
MARGIN_M = 0.01
# Likewise, it keeps within this share of the verge and of the angle of a straight pole.
MARGIN_SHARE = 0.98
# Two poles nearer than this could not both be set. A pole counts as no cheaper than this, so none is set for nothing.
SHORTEST_SPAN_M, LEAST_POLE_COST = 1.0, 0.01
# The ground is indexed in square cells of this share of the longest span, but no more than so many.
CELL_SHARE, MOST_CELLS = 0.5, 1_000_000
# Where there are streets or borders, the tree of the first plan comes from the usual search, at this effort. It may
# take this share of the time.
TREE_EFFORT, FIRST_TREE_SHARE = 0.3, 0.2

# The search prices a line by its load in whole steps: so many for the average house, and no fewer than this in all.
STEPS_A_HOUSE, FEWEST_STEPS = 4, 512
# It chooses among no more cables than this. The sizing that follows knows them all.
MOST_CABLES = 8
# Each house has a price on its voltage drop. It starts at the first, and stays between the others.
FIRST_PULL, LEAST_PULL, MOST_PULL = 1e-3, 1e-5, 1e3
# It starts at this where the first tree is to be kept, so that no feeder is given up before the price has settled.
CAUTIOUS_PULL = 10.0
# After each slice its logarithm moves by this times the house's excess, which counts up to the second.
PULL_RATE, MOST_PULL_STEP = 1.0, 0.3
# The price of an overload starts at the first, grows or falls by this factor, and stays below the last.
FIRST_OVERLOAD_WEIGHT, OVERLOAD_GROWTH, MOST_OVERLOAD_WEIGHT = 10.0, 1.1, 1e7
# Where limits bind, the plan is sized and audited at these shares of the cooling, since the prices swing about them.
CHECKPOINTS = (0.8, 0.85, 0.9, 0.94, 0.97)
# A plan that the audit rejects is annealed again, with this share of the moves and of the room within the limits.
MOST_REPAIRS, REPAIR_SHARE, REPAIR_ROOM = 6, 0.08, 0.97

# A warm plan is dearer than it will be, and a hamlet that is cut off seldom comes back. So at first, being off the grid
# costs this much more and the budget is as much larger. That ends at the second share of the cooling.
INFLATION, INFLATED_UNTIL = 0.5, 0.7
# A budget starts at the first plan's capital, and reaches its own value at this share of the cooling.
SQUEEZED_UNTIL = 0.4
# At this share of the budget above it, or so many spans, capital counts twice. That keeps a village from going at once.
BUDGET_WIDTH, LEAST_BUDGET_WIDTH = 0.02, 2.0
# The logarithm of a connection's worth moves by up to this after a slice. It starts at so many spans, and stays below.
WORTH_RATE, FIRST_WORTH, MOST_WORTH = 0.05, 5.0, 1e4
# At the end, the budget hardens in so many slices, which cuts off the dearest houses. In as many more, a connection's
# worth grows, which takes in the cheapest. Each slice raises the one or the other by its factor.
CLOSING_SLICES, FIRST_BUDGET_SLOPE, HARDENING, FILLING = 20, 0.05, 1.6, 1.2
# So much of the budget is kept back for the rounding of positions.
BUDGET_MARGIN = 1e-3
