# The shortest tree, with conductors enlarged until the voltage holds.
name: mst
solver: constructive
method: mst
time_limit_s: null
