"""What `memetic` and `ils` do with a level above: the two are searched in turn, and coupled by prices."""
