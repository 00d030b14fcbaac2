"""The front of investment against losses: proven on small cases, and searched on others."""
