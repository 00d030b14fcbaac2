"""What `make benchmark` runs. Each section yields figures; nothing here is a test."""
