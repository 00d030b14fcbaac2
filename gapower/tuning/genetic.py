"""How the genetic algorithms use the machine. The method itself is set in conf/algo/."""

# Two populations of this many genes, with their padding, take about a gigabyte.
MAX_GENES = 200_000_000
# Ctrl-C and the time limit cannot enter a kernel, so it gets only about so many genes at a time.
GENES_A_CALL = 5_000_000
# A load counts as so many genes while a random tree is drawn, and a gene as so many under the AC flow.
GENES_A_RANDOM_LOAD, GENES_AN_AC_GENE = 100, 10
# The plans in a block, by the bits of a vector register. One register then holds an index for each of them.
LANES_BY_BITS = {128: 4, 256: 8, 512: 16}
# By the lanes. Up to here a set of loads is a word of bits. Its time grows with their square, so beyond, a queue wins.
MOST_LOADS_IN_SETS = {1: 0, 4: 12, 8: 12, 16: 24}
# The flows of all sets of so many loads take 64 kB.
MOST_LOADS_IN_A_TABLE = 12
