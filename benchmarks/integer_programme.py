"""The baseline for the designer: policy iteration with each step handed to HiGHS.

A step chooses how many sequences of each node are extended, and how many become words of each
length within a window around the ideal one. It gives no certificate.
"""

import sys
import time
from collections import Counter

import numpy as np
from scipy.optimize import LinearConstraint, milp

from isifree import ISIFree
from isifree.codebooks.actions import Action, Tree
from isifree.constraints.base import graph_of
from isifree.search.optimal.policy import Family, Value, evaluate_policy, made_unichain, profit

_WINDOW = 3
_SECONDS_PER_STEP = 30


def best_action(tree: Tree, value: Value) -> Action | None:
    parents, root = len(tree.children), value.relative[tree.nodes[0].end]
    weights = [value.relative[n.end] - value.rate * n.depth - root for n in tree.nodes]
    words = [
        (node, bits)
        for node, weight in enumerate(weights)
        for bits in range(max(round(-weight) - _WINDOW, 0), round(-weight) + _WINDOW + 1)
        if node > 0
    ]
    longest = max(bits for _, bits in words)
    # Columns: extended, words, inner nodes of the bit tree. Rows: nodes, levels of the bit tree.
    inner, levels = parents + len(words), len(tree.nodes)
    matrix = np.zeros((levels + longest + 1, inner + longest))
    gain = np.zeros(matrix.shape[1])
    for parent, children in enumerate(tree.children):
        matrix[parent, parent] = 1
        for child, width in children:
            matrix[child, parent] -= width
    for column, (node, bits) in enumerate(words, start=parents):
        matrix[node, column] = matrix[levels + bits, column] = 1
        gain[column] = 2.0**-bits * (bits + weights[node])
    for bits in range(longest):
        matrix[levels + bits, inner + bits], matrix[levels + bits + 1, inner + bits] = 1, -2
    upper = np.zeros(len(matrix))
    upper[[0, levels]] = 1
    lower = upper.copy()
    lower[1:levels] = -np.inf
    found = milp(
        -gain * 2.0**20,  # scaled clear of the solver's absolute tolerance
        constraints=LinearConstraint(matrix, lower, upper),
        integrality=np.ones(len(gain)),
        options={"mip_rel_gap": 1e-9, "time_limit": _SECONDS_PER_STEP},
    )
    if found.x is None:
        return None
    counts = np.round(found.x).astype(int).tolist()
    lengths = [Counter() for _ in tree.nodes]
    for (node, bits), number in zip(words, counts[parents:], strict=False):
        lengths[node] += {bits: number}
    return tree.action(counts[:parents], lengths)


def best_rate(types: int, memory: int, delay: int) -> float:
    classes = graph_of(ISIFree(types, memory)).classes
    family, indices = Family(classes, delay, False, 0.0), range(len(classes))
    trees = [Tree(classes, index, delay, False, indices) for index in indices]
    capacity, _, relative = classes.spectrum()[0]
    policy = {index: best_action(trees[index], Value(capacity, relative)) for index in indices}
    while True:
        policy = made_unichain(policy, family)
        value = evaluate_policy(policy, family)
        better = {
            index: action
            for index in indices
            if (action := best_action(trees[index], value)) is not None
            and profit(action, value, 0) > profit(policy[index], value, 0) + 1e-10
        }
        if not better:
            return value.rate
        policy |= better


if __name__ == "__main__":
    start = time.perf_counter()
    rate = best_rate(*map(int, sys.argv[1:]))
    print(f"\n{rate!r} {time.perf_counter() - start}")
