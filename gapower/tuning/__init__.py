"""Each solver's tuning numbers. They bear on its speed and its plans, never on what a plan costs or whether it holds.

Kernels compile them in, so an edit here compiles the kernels again. Those that users may set are in conf/algo/.
"""
