"""The search for a network that survives the loss of any one line: routes, sizes and ties together."""
