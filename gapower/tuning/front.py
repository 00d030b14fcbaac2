"""The front of investment against losses, and the next-best plans."""

# With its report, `gapower front` then ends within a minute.
TIME_LIMIT_S = 50.0

# --- The exact front

# Time grows about sixfold with each load or junction, and is some seconds at nine.
MOST_EXACT_NODES = 10
# It is given up after this share of the time, which leaves the rest to searches.
EXACT_SHARE = 0.7
# Sums of two fronts are ruled out in blocks of so many labels of each. Single sums would take longer to test.
BLOCK_LABELS = 8
# So many sums are made at a time, which take some tens of megabytes.
SUMS_AT_A_TIME = 500_000
# A block is held against the known labels at so many levels of drop.
DROP_LEVELS = 32
# About a gigabyte.
MOST_LABELS = 12_000_000

# --- The searches

# The plan of least annual cost matters most, and the others start from it.
FIRST_SEARCH_SHARE = 0.2
# The others share the rest, each with no more than this effort, which a small case needs at most.
SEARCHES, EFFORT = 80, 0.1
# At the ends of the front, losses count this much less or more. The other objective then only breaks ties.
END_WEIGHT = 1e4
# In the width of a gap, each cost counts as at least this share of the total, since either may be nothing.
LEAST_COST_SHARE = 0.01

# --- The next-best plans

# They get this share of a search's standard budget.
ALTERNATIVES_EFFORT = 0.5
# A descent round a barred line takes so many rounds. In a small case it has time to start hot, and so is thorough.
ALTERNATIVE_ROUNDS, MOST_LINES_TO_START_HOT = 150, 30
# A barred line costs so many times the whole plan.
BARRED_PRICE = 1e3
