"""The dynamic programme of `exact`, and when `gapower plan` tries it first."""

# Time triples with each load, and a pass takes about a minute at this many.
MAX_LOADS = 16
# Each of these keeps its part of a pass within about a minute, too: the ways to split a set of loads at the sources
# and at the junctions, and the routes times the sets.
MAX_SOURCE_SPLITS, MAX_JUNCTION_SPLITS, MAX_ROUTE_SETS = 8 * 3**MAX_LOADS, 16 * 3**MAX_LOADS, 10_000_000
# However few the loads, each source takes a round of Python, and a route counts for the sets of at least so many.
MAX_SOURCES, FEWEST_LOADS_A_ROUTE = 100, 8
# Where the voltage limit binds, fronts grow. A larger case gets fewer labels, so that it is refused in seconds.
ROOMY_LOADS, MANY_LABELS, FEW_LABELS = 12, 20_000_000, 4_000_000
# Room for one front while it is merged.
FRONT_LABELS = 100_000
# With several path limits, joining two fronts takes the cube of their labels: seconds at so many.
WIDE_FRONT_LABELS = 3000
# Ctrl-C cannot enter a kernel, so it gets only so many sets at a time.
SETS_A_CALL = 32
# A label is kept while it is within an allowance of its state's unconstrained optimum. Fronts grow fast with that, so
# it starts from this share of the whole unconstrained optimum, or this one of the best plan, and grows by this factor.
ALLOWANCE_OF_OPTIMUM, ALLOWANCE_OF_BEST, ALLOWANCE_GROWTH = 0.003, 1e-5, 3

# It takes about a second for so many ways to split a set of loads at a node: 14 loads, or 10 and 160 junctions.
SPLITS_A_SECOND = 1e7
# A binding voltage limit can make it far slower. `plan` gives it up after this long, or this share of a time limit.
PROOF_LIMIT_S, PROOF_SHARE = 2.0, 0.5
