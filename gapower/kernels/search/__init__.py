"""The two local searches, `radial` and `n_minus_1`. What they have in common lies beside them.

A *move* edits a plan and notes the rows that it *touches* in a journal. *Settling* prices only those rows, and the move
is then committed or undone. A *descent* is one run of annealing over such moves. `v` and `u` are nodes, `s` is a source
and `e` an edge.
"""
