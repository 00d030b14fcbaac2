"""The *detailed* model: scenarios, coincidence, charging, single-phase lines, and limits on the rise and the loop.

Its numbers lie in tables beside the plain ones, which are empty in a plain case. So one compiled kernel serves both.
"""
