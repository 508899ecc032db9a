"""The sizes that the designer takes on, checked before anything large is built."""

import math

import numpy as np
from scipy import sparse

from isifree._support.errors import IsifreeError
from isifree.codebooks.count_book import MAX_DELAY
from isifree.search.optimal.policy import Family

MAX_WORD_BITS = 512  # log2 of the number of sequences from one state
MAX_LINKS = 1_500_000  # edges between nodes, in the trees of all classes together
MAX_TREE_NODES = 20_000


def check_delay(family: Family) -> None:
    """Refuse a delay that is too long, and say what would fit."""
    most = _longest_delay(family)
    if family.delay > most:
        raise IsifreeError(
            f"delay {family.delay} is too large for this constraint; "
            f"a delay of up to {most} would fit"
        )


def _longest_delay(family: Family) -> int:
    """The longest delay within the limits, looking no further than the one asked for."""
    classes = family.classes
    matrix = classes.matrix()
    bits_per_slot = math.log2(max(matrix.sum(axis=1).max(), 2))
    most = min(family.delay, MAX_DELAY, int(MAX_WORD_BITS / bits_per_slot))
    step = matrix.astype(bool)
    ends = sparse.eye_array(len(classes), dtype=bool, format="csr")
    links, nodes = 0, np.zeros(len(classes))
    dearest = int(classes.cost.max()) if family.price > 0 else 0
    for depth in range(most):
        costs = depth * dearest + 1  # a price splits each node by the molecules released
        links += costs * int(np.diff(classes.first)[ends.indices].sum())
        ends = ends @ step
        nodes += (costs + dearest) * np.diff(ends.indptr)
        if depth > 0 and (links > MAX_LINKS or nodes.max() > MAX_TREE_NODES):
            return depth
    return most
