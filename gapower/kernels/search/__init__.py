"""The two local searches, `radial` and `n_minus_1`. What they have in common lies beside them."""
