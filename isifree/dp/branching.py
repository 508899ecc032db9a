"""Branch and bound over cuts: the inner loop of the designer.

Nodes are decided from the root down, by how many of their sequences are extended. The bound of
a partial cut is the least of the tabulated ones, so it is concave in that number: we begin at
its peak and move outwards until it falls below what we are looking for. A complete cut gets its
bit lengths from GHC, which is exact, so no range of lengths is ever assumed.
"""

from typing import Any, NamedTuple

import numpy as np

from isifree.huffman import merge
from isifree.jit import Kernel
from isifree.markov import Floats, Ints

Counts = Any  # an int64 array, or an object array where the counts outgrow that


class Problem(NamedTuple):
    """The tree, its bounds and its word weights."""

    first: Ints
    child: Ints
    width: Counts
    may_stop: Any
    may_extend: Any
    root: Floats
    stopping: Floats
    extending: Floats
    weights: Floats
    rising: Ints  # the nodes that may stop, by rising weight


class Scratch(NamedTuple):
    """Working memory. Counts live here so that one source serves both kinds of integer."""

    arrived: Counts
    extended: Counts
    below: Counts  # for each node, the next smaller number to try
    above: Counts  # and the next larger
    words: Counts  # the number of words that the cut will have at least
    best: Counts  # the best cut found
    group_count: Counts
    group_weight: Floats
    group_links: Ints


def _bound(base: Floats, slope: Floats, number: int) -> tuple[float, float]:
    """The bound with `number` sequences extended, and its slope there."""
    values = base + float(number) * slope
    least = values.argmin()
    return values[least], slope[least]


def _peak(base: Floats, slope: Floats, total: int) -> int:
    """The least number from which the bound does not rise, or `total`."""
    if _bound(base, slope, 0)[1] <= 0:
        return 0
    if _bound(base, slope, total)[1] > 0:
        return total
    low, high = 0, total
    while high - low > 1:
        middle = (low + high) // 2
        if _bound(base, slope, middle)[1] > 0:
            low = middle
        else:
            high = middle
    return high


def _first_above(base: Floats, slope: Floats, floor: float, peak: int) -> int:
    """The least number up to `peak` whose bound exceeds `floor`, or `peak`."""
    if _bound(base, slope, 0)[0] > floor:
        return 0
    low, high = 0, peak
    while high - low > 1:
        middle = (low + high) // 2
        if _bound(base, slope, middle)[0] > floor:
            high = middle
        else:
            low = middle
    return high


def _extend(problem: Problem, scratch: Scratch, node: int, number: int) -> None:
    change = number - scratch.extended[node]
    scratch.extended[node] = number
    scratch.words[node + 1] = scratch.words[node] - number
    for link in range(problem.first[node], problem.first[node + 1]):
        scratch.arrived[problem.child[link]] += change * problem.width[link]
        scratch.words[node + 1] += number * problem.width[link]


def _profit(problem: Problem, scratch: Scratch) -> tuple[float, int]:
    """The exact profit of the current cut, and the work that GHC took."""
    leaves = 0
    for node in problem.rising:
        number = scratch.arrived[node] - scratch.extended[node]
        if number > 0:
            scratch.group_weight[leaves] = problem.weights[node]
            scratch.group_count[leaves] = number
            leaves += 1
    if leaves == 0:
        return -np.inf, 1
    links = scratch.group_links
    root, end = merge(scratch.group_weight, scratch.group_count, leaves, links, links)
    return scratch.group_weight[root], 1 + end // 16


def _search(
    problem: Problem,
    scratch: Scratch,
    best: float,
    slack: float,
    floor: float,
    most_words: int,
    budget: int,
) -> tuple[float, float, int, bool]:
    """Look for cuts with a profit above `best`, leaving the last one found in `scratch.best`.

    Branches bounded by `floor`, or by `best + slack`, are skipped. If `most_words` is positive,
    `best` stays put and we look instead for ever fewer words. Return the best profit, a bound
    on all that was skipped, the work done, and whether that stayed within `budget`.
    """
    parents = len(problem.first) - 1
    bases = [problem.root for _ in range(parents + 1)]  # the bounds on reaching each node
    skipped, work = -np.inf, 0
    node, entering = 0, True
    while node >= 0:
        work += 1
        if node == parents:
            profit, effort = _profit(problem, scratch)
            work += effort
            if profit > best:
                for parent in range(parents):  # Numba takes seconds to compile a slice copy
                    scratch.best[parent] = scratch.extended[parent]
                if most_words > 0:
                    most_words = scratch.words[node]
                else:
                    best = profit
            node, entering = node - 1, False
            continue
        total = scratch.arrived[node]
        if total == 0 or not (problem.may_stop[node] and problem.may_extend[node]):
            if entering:
                _extend(problem, scratch, node, total if problem.may_extend[node] else 0)
                bases[node + 1] = bases[node]
            node += 1 if entering else -1
            continue
        base, slope = bases[node], problem.extending[node]
        wanted = max(floor, best + slack)
        if entering:
            bases[node] = base = base + float(total) * problem.stopping[node]
            number = _peak(base, slope, total)
            if most_words > 0:
                scratch.below[node] = -1
                scratch.above[node] = _first_above(base, slope, wanted, number)
            else:
                scratch.below[node], scratch.above[node] = number - 1, number
        below, above = scratch.below[node], scratch.above[node]
        bound_below = _bound(base, slope, below)[0] if below >= 0 else -np.inf
        bound_above = _bound(base, slope, above)[0] if above <= total else -np.inf
        bound = max(bound_below, bound_above)
        entering = bound > wanted and work <= budget
        if entering:
            if bound_below >= bound_above:
                number, scratch.below[node] = below, below - 1
            else:
                number, scratch.above[node] = above, above + 1
            _extend(problem, scratch, node, number)
            bases[node + 1] = base + float(number) * slope
            entering = most_words == 0 or scratch.words[node + 1] < most_words
        else:
            skipped = max(skipped, bound)
        node += 1 if entering else -1
    return best, skipped, work, work <= budget


SEARCH = Kernel(
    _search, patience=60_000, helpers=(_bound, _peak, _first_above, _extend, _profit, merge)
)
