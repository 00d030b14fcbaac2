# The method of Zhang et al. (2014). docs/reproduction.md says which values are the paper's.
name: annealed
solver: genetic
population: 600
neighbours: 12 # Candidate suppliers of a load where the case lists no routes.

# Stop rules: the first that holds ends the trial.
generations: 5000
time_limit_s: null
stagnation: null
target_cost: null
max_evaluations: null

# The operators. Each also takes a function of your own, by its _target_.
start: random # or grown
selection: hybrid # or proportional, rank
crossover: uniform # or feeders
mutation: redraw # or exchange
conductors: genes # or economic, sized
survival: children # or best, pareto
screening: auto # Evaluates no cycle and no repeated plan, unless all operators are the paper's; or always.

# With `selection`, the four switches of the paper.
penalty: annealed # or fixed
adaptive_rates: true
elitism: true

# Penalty = reference cost x weighted relative violations / temperature.
start_temperature: 300.0
min_temperature: 0.1
cooling: 0.999 # For each generation; or budget, which reaches min_temperature as the budget ends.
fixed_temperature: 10.0
current_weight: 20.0
voltage_weight: 20.0
power_factor_weight: 20.0
source_weight: 20.0

proportional_share: 0.6
crossover_min: 0.5
crossover_max: 0.95
mutation_min: 0.0005
mutation_max: 0.1
fixed_crossover: 0.8
fixed_mutation: 0.01
max_mutations: 2.0 # Mutation rates shrink so that a child expects no more than this.
