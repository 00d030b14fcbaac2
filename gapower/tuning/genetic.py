"""How the genetic algorithms use the machine. The method itself is set in conf/algo/."""

# Two populations of this many genes, with their padding, take about a gigabyte.
MAX_GENES = 200_000_000
# Ctrl-C and the time limit cannot enter a kernel, so it gets only about so many genes at a time.
GENES_A_CALL = 5_000_000
# A load counts as so many genes while a random tree is drawn, and a gene as so many under the AC flow.
GENES_A_RANDOM_LOAD, GENES_AN_AC_GENE = 100, 10
# The general kernel evaluates individuals in blocks of about this many nodes, which fit the first-level cache.
BLOCK_NODES = 400
# In vector lanes, the block of a larger case would not stay in the processor's cache.
MOST_LOADS_IN_LANES = 2000
# Up to here a set of loads is a word of bits. Its time grows with the square of the loads, and beyond, a queue wins.
MOST_LOADS_IN_SETS = 24
# With a queue, a block of lanes takes as long as this many individuals do in the general kernel.
FEWEST_IN_LANES = 7
