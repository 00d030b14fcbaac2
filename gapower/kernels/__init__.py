"""numba only: arrays in and out. Kernels never allocate; callers hand them their working memory.

Two idioms recur. `x + 0` widens a stored 32-bit index to int64, so that a callee is compiled once and a
variable keeps one type. `u64(i)` indexes without numba's test for negative indices.
"""
