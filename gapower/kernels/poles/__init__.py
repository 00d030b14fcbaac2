"""The search that places poles. It knows lengths and prices, and leaves the electrical model to the sizing."""
