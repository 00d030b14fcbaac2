"""The table of nodes: their loads and their positions."""
