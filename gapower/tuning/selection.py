"""The choice of the loads to connect, where there are no poles."""

# A choice is tried by a search of this effort. After each of so many stages, the best one gets a longer search, and
# those together have the effort of a usual one.
TRIAL_EFFORT, STAGES = 0.01, 2
# A stage ranks the loads anew until so many rankings in a row have brought nothing, and no more often than this.
MOST_MISSES, MOST_RANKINGS = 4, 12
# Each ranking is cut at no more than so many places, to find how many of its loads the limits allow.
MOST_CUTS = 6
# All but the first see each line's price changed by up to this share, so that they differ.
NOISE = 0.2
# With up to so many optional loads, a stage also changes one, two and then three of them in every way, in up to so many
# trials. A ranking misjudges few loads most, since each is then a large part of the flows.
FEW_LOADS, MOST_CHANGED, MOST_CHANGES = 16, 3, 130
# A stage of less effort than this makes fewer of those trials.
EFFORT_FOR_ALL_CHANGES = 0.15
# Under a budget, the best choice is at last planned with these shares of the price of losses, until one fits.
LOSS_SHARES = (1.0, 0.5, 0.2)
# Of the time that is left: what a trial may take, and what a longer search.
TRIAL_SHARE, LONG_SHARE = 0.05, 0.4
