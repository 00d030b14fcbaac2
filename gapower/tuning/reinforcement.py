"""The search on a laid network. Its work counts visits to a node in a scenario, of which a second has about 5e7."""

# The budget at effort 1 grows with the square of the corridors, since both the moves and their cost do, up to a cap of
# a few seconds. Beyond that it grows with the corridors alone, so that each area of a large network gets its share.
WORK_A_PAIR, LEAST_WORK, MOST_WORK, WORK_A_CORRIDOR = 20_000, 3e7, 2e8, 1e5
# The budget goes in so many annealings, each from the best plan. Many short ones beat a few long ones.
GENERATIONS = 16
# The search looks at the clock after this much work.
WORK_A_CALL = 5e6
# Temperatures are shares of the cost. Each annealing draws its first one, since switches and cables differ in price.
FIRST_TEMPERATURES, LAST_TEMPERATURE = (0.002, 0.2), 1e-4
# A move costs a flow of its whole area, so an area of more than two busbars has at most so many nodes.
AREA_NODES = 300
# Where there are several areas, this share of the work goes to the whole network, for limits that span levels.
WHOLE_SHARE = 0.2

# Of the moves, where there is a tie: the share that move an open point, and of those, a second one too.
EXCHANGE_SHARE, SECOND_EXCHANGE_SHARE = 0.6, 0.25
# The open point moves on past each switch with this chance; or it goes anywhere on its ring.
ONWARD_SHARE, ANYWHERE_SHARE = 0.5, 0.4
# A ring is closed through at most so many lines that carry nothing yet.
MOST_DEAD_STEPS = 4
# Of the other moves: the share that force a measure, and that take back all beyond a node. The rest take back a few.
FORCE_SHARE, CLEAR_SHARE, MOST_TAKEN_BACK = 0.25, 0.1, 4
# Repairs see each price raised by up to this share, so that the same damage is mended in different ways.
MOST_NOISE = 0.6

# A repair is linear, so it is checked by a flow and repeated. Only the first rounds also take measures back.
MOST_ROUNDS, PRUNING_ROUNDS = 8, 2
# A move is given up after its first round if its measures alone cost this much more than would be accepted.
HOPELESS = 1.05
# A repair takes at most so many steps for each node, in case a drop and a rise undo each other's measures.
MOST_STEPS_A_NODE = 8
# The search's flows stop early, so it keeps this far within the limits: in pu, and as a share of a rating.
SEARCH_TOLERANCE_PU, SEARCH_SWEEPS, VOLTAGE_MARGIN_PU, RATING_MARGIN = 1e-8, 60, 1e-7, 1e-6
# A plan that breaks a limit is charged the cost of the first plan times this and its excess. Until a plan keeps them
# all, cost hardly counts.
LEAST_PENALTY, FIRST_PENALTY_FACTOR = 0.1, 1e3
# Each measure costs this much more, so that none is taken for nothing.
TIE_BREAK = 1e-4
# A new node may be joined to so many of the nearest buses, and of the other new nodes.
NEAREST = 6
