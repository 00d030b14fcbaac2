"""How the genetic algorithms use the machine. The method itself is set in conf/algo/."""

# Two populations of this many genes, with their padding, take about a gigabyte.
MAX_GENES = 200_000_000
# Ctrl-C and the time limit cannot enter a kernel, so it gets only about so many genes at a time.
GENES_A_CALL = 5_000_000
# A load counts as so many genes while a random tree is drawn, and a gene as so many under the AC flow.
GENES_A_RANDOM_LOAD, GENES_AN_AC_GENE = 100, 10
# The plans in a block, by the bits of a vector register. One register then holds an index for each of them.
LANES_BY_BITS = {128: 4, 256: 8, 512: 16}
# Up to here a set of loads is a word of bits. Its time grows with their square, so beyond, a queue wins.
# The flows of all sets of 12 loads take 64 kB; permutations need no such table.
MOST_LOADS_IN_SETS, MOST_LOADS_IN_PERMUTED_SETS = 12, 24
# A whole block takes as long as this share of its plans do one at a time.
FEW_ROWS_SHARE = 0.4
# One lane in so many may finish its AC flow in the next block. More would crowd out new plans.
LANES_A_SLOW_FLOW = 5
