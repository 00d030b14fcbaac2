"""What `memetic` and `ils` do with a case that has poles."""
