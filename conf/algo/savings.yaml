# Every load on its own feeder, then feeders merged while that saves money.
name: savings
solver: constructive
method: savings
time_limit_s: null
