"""The sliding method: the best rate when the decoder may look ahead within the delay.

An encoder's state is the set of futures, d - 1 symbols long, that are still open to it. In each
slot it extends them by one symbol, reads bits that split them into parts until all that are left
begin alike, and sends that symbol. docs/method.md shows that every encoder is of this kind.

    futures.py    numbering the futures of each class
    subsets.py    the best step from every set of futures, which gives C(d) exactly
    parts.py      within that step, cutting up the futures under one edge
    shares.py     within that step, dividing the probability among the edges
    runs.py       the best step if sets must be runs of neighbours, for larger cases
    packing.py    a better step for runs, with bits given as in subsets.py, where it is affordable
    iteration.py  the best policy for any of these, with few states
    encoding.py   the table of a policy
    solve.py      limits of size and time, and the choice among the models
"""
