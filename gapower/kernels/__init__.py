"""numba only: arrays in and out. Kernels never allocate; callers hand them their working memory."""
