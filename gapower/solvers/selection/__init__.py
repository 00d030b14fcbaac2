"""What `memetic` and `ils` do with loads that may be left off the grid, where there are no poles."""
