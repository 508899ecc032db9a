"""The sizes that the designer takes on, checked before anything large is built."""

import math

import numpy as np
from scipy import sparse

from isifree._support.errors import IsifreeError
from isifree.constraints.state_graph import ClassGraph, StateGraph
from isifree.search.optimal.policy import Family

MAX_DELAY = 256
MAX_CLASSES = 4096
MAX_WORD_BITS = 512  # log2 of the number of sequences from one state
MAX_LINKS = 1_500_000  # edges between nodes, in the trees of all classes together
MAX_TREE_NODES = 20_000


def designable_classes(graph: StateGraph) -> ClassGraph:
    """The classes of a graph, unless there are too many to design for."""
    if graph.class_count > MAX_CLASSES:
        raise IsifreeError(
            f"the constraint has {graph.class_count:,.9g} classes of states; up to {MAX_CLASSES:,} "
            f"would fit, which for the ISI-free constraint means any memory up to 12"
        )
    return graph.classes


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
