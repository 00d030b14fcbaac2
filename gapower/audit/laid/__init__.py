"""The audit of a laid network, which may have several voltage levels."""
