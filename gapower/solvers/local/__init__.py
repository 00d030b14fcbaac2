"""What drives the kernels of the local searches, for `memetic` and the baselines."""
