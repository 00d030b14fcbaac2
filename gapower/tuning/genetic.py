"""The genetic algorithm's numbers that are no keys of conf/algo/. A share is a probability."""

# --- The machine

# Two populations of this many genes, with their padding, take about a gigabyte.
MAX_GENES = 200_000_000
# Ctrl-C and the time limit cannot enter a kernel, so it gets only about so many genes at a time.
GENES_A_CALL = 5_000_000
# A load counts as so many genes while a random tree is drawn, and a gene as so many under the AC flow or if screened.
GENES_A_RANDOM_LOAD, GENES_AN_AC_GENE, GENES_A_SCREENED_GENE = 100, 10, 30
# The plans in a block, by the bits of a vector register. One register then holds an index for each of them.
LANES_BY_BITS = {128: 4, 256: 8, 512: 16}
# Up to here a set of loads is a word of bits. Its time grows with their square, so beyond, a queue wins.
# The flows of all sets of 12 loads take 64 kB; permutations need no such table.
MOST_LOADS_IN_SETS, MOST_LOADS_IN_PERMUTED_SETS = 12, 24
# A whole block takes as long as this share of its plans do one at a time.
FEW_ROWS_SHARE = 0.4
# One lane in so many may finish its AC flow in the next block. More would crowd out new plans.
LANES_A_SLOW_FLOW = 5
# A load's conductor is remembered for up to so many feeders, which covers a population's. All together take 16 MB.
FEEDERS_A_LOAD, MOST_REMEMBERED_GENES = 512, 2_000_000

# --- The operators

# A budget of evaluations is given up after so many generations without a new plan, as when a case has too few.
MOST_IDLE_GENERATIONS = 1000
# The fronts that decode conductors. Where the voltage binds hard, 6 labels cost 3 % more, and 48 gain nothing.
DECODING_LABELS = 24
# A grown tree sees each length raised by up to this share: enough for variety, and little enough to start well.
START_NOISE = 0.25
# An exchange takes the route at a uniform number to this power along a load's list, so the nearest three get 7 in 10.
NEARNESS_POWER = 4
# This share goes to the nearest source instead, which is seldom among the nearest routes but opens a new feeder.
SOURCE_ROUTE_SHARE = 0.05
# Mostly it removes the load's own line. This share climbs to the one above, and of those, this share climbs on.
CLIMB_SHARE, CLIMB_ON_SHARE = 0.3, 0.6
# A further exchange mostly starts near the last, so that the two can trade loads between the same feeders:
# up to so many steps away, each to one of so many neighbours.
NEAR_SHARE, MOST_STEPS, STEP_NEIGHBOURS = 0.8, 2, 6
# So many loads are tried near the last, and so many in all, before an exchange is given up.
NEAR_TRIES, MOST_TRIES = 10, 100
# Lanes look up the coincidence of any number of customers in a table, which would otherwise outgrow the memory.
MOST_CUSTOMERS_IN_LANES = 2_000_000
