# Annealing local search in a population that recombines whole feeders. The default for planning.
name: memetic
solver: memetic
population: 12 # At most: a short search has time for fewer, and a large case goes by districts instead.

# Stop rules: the first that holds ends the trial.
effort: 1.0 # Scales a budget of work that grows with the loads; null leaves the end to the other rules.
generations: null
time_limit_s: null
stagnation: null
target_cost: null
max_evaluations: null

# Under limits.n_minus_1: true only adds ties and larger conductors to the best radial plan, or to --start.
keep_tree: false
