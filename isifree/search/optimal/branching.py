"""Branch and bound over the cuts of one tree: the inner loop of the optimal method.

A cut says, for each node, how many of the sequences that arrive there are extended; the rest stop
and become words. `_next_cut` walks through the cuts depth first, deciding one node after another,
and skips every branch whose bound is too low. `best_cut` and `smallest_cut` use that walk.

For example, take N = 2, k = 1 and d = 2. One node holds the gap, and another the two releases. A
cut extends 0 or 1 of the first and 0, 1 or 2 of the second, so there are six cuts.

At each node it tries the numbers in the order of their bounds (see `lines`), and goes back once
the best that is left is too low. A finished cut gets its bit lengths from GHC, which is exact.

The walk is a loop and not a recursion, and holds its state in arrays, so that Numba can compile it.
"""

from typing import Any, NamedTuple

import numpy as np

from isifree._support.arrays import Floats, Ints
from isifree._support.jit import Kernel
from isifree.search.huffman import merge
from isifree.search.optimal.lines import LOOPS, bound_at, first_above, move_lines, peak_of

Counts = Any  # an int64 array, or an array of Python integers where the counts outgrow that


class Problem(NamedTuple):
    """A tree with its word weights and bounds. Node n has the links first[n] to first[n + 1]."""

    first: Ints
    child: Ints  # for each link
    width: Counts  # for each link, the children that one extended sequence has there
    may_stop: Any  # for each node
    may_extend: Any
    root: Floats  # these three are the tables of `relaxation.Bounds`
    stopping: Floats
    extending: Floats
    weights: Floats  # log2 of the weight of a word at each node
    rising: Ints  # the nodes that may stop, by rising weight


class Walk(NamedTuple):
    """How far the walk has come. All but the last three arrays have an entry for each node."""

    arrived: Counts  # sequences that reach the node
    extended: Counts  # those of them that go on
    next_fewer: Counts  # the next numbers to try extending, on either side of the peak
    next_more: Counts
    words: Counts  # the size of the cut if this node and all later ones stop
    lines: Floats  # the bound for each multiplier, given the decisions before this node
    found: Counts  # `extended`, for the best cut so far
    group_count: Counts  # room for GHC
    group_weight: Floats
    group_links: Ints


class Limits(NamedTuple):
    """Which branches a walk skips, and when it gives up."""

    floor: float  # a branch must have a bound above this
    words: int  # and fewer words than this; 0 for any number
    work: int  # steps allowed


def _open(walk: Walk, problem: Problem, node: int, limits: Limits) -> None:
    """Choose where to begin at a node: at the peak, or with few words if those are limited."""
    lines, slopes = walk.lines, problem.extending
    move_lines(lines, node, node, walk.arrived[node], problem.stopping)
    peak = peak_of(lines, slopes, node, walk.arrived[node])
    if limits.words:
        walk.next_fewer[node] = -1
        walk.next_more[node] = first_above(lines, slopes, node, peak, limits.floor)
    else:
        walk.next_fewer[node], walk.next_more[node] = peak - 1, peak


def _take_next(walk: Walk, slopes: Floats, node: int) -> tuple[int, float]:
    """The untried number at a node with the highest bound, and that bound. Ties go to fewer."""
    fewer, more = walk.next_fewer[node], walk.next_more[node]
    left = bound_at(walk.lines, slopes, node, fewer) if fewer >= 0 else -np.inf
    right = bound_at(walk.lines, slopes, node, more) if more <= walk.arrived[node] else -np.inf
    if left >= right:
        walk.next_fewer[node] -= 1
        return fewer, left
    walk.next_more[node] += 1
    return more, right


def _extend(walk: Walk, problem: Problem, node: int, number: int) -> None:
    """Extend so many sequences of a node, in place of those extended before."""
    change = number - walk.extended[node]
    walk.extended[node] = number
    walk.words[node + 1] = walk.words[node] - number
    for link in range(problem.first[node], problem.first[node + 1]):
        walk.arrived[problem.child[link]] += change * problem.width[link]
        walk.words[node + 1] += number * problem.width[link]


def _try_next(
    walk: Walk, problem: Problem, node: int, limits: Limits, spent: bool
) -> tuple[bool, float]:
    """Take the best untried number at a node. Say whether to go on, and what was skipped."""
    number, bound = _take_next(walk, problem.extending, node)
    if bound <= limits.floor or spent:
        return False, bound
    _extend(walk, problem, node, number)
    move_lines(walk.lines, node + 1, node, number, problem.extending)
    return not limits.words or walk.words[node + 1] < limits.words, -np.inf


def _next_cut(walk: Walk, problem: Problem, fresh: bool, limits: Limits) -> tuple[bool, float, int]:
    """Walk on to the next cut within the limits, from the root if the walk is `fresh`.

    Return whether there is one, the highest bound of a skipped branch, and the work done. Once
    the work runs out, every branch that is left counts as skipped.
    """
    parents = len(problem.first) - 1  # the nodes that have children, which come first
    node = 0 if fresh else parents - 1
    forwards, skipped, work = fresh, -np.inf, 0
    while 0 <= node < parents:
        work += 1
        if walk.arrived[node] and problem.may_stop[node] and problem.may_extend[node]:
            if forwards:
                _open(walk, problem, node, limits)
            forwards, lost = _try_next(walk, problem, node, limits, work > limits.work)
            skipped = max(skipped, lost)
        elif forwards:  # there is no choice here, and the bound already allows for that
            _extend(walk, problem, node, walk.arrived[node] if problem.may_extend[node] else 0)
            move_lines(walk.lines, node + 1, node, 0, problem.extending)
        node += 1 if forwards else -1
    return node == parents, skipped, work


def _profit(walk: Walk, problem: Problem) -> tuple[float, int]:
    """The exact profit of the current cut, and the work that GHC took."""
    leaves = 0
    for node in problem.rising:
        number = walk.arrived[node] - walk.extended[node]
        if number > 0:
            walk.group_weight[leaves] = problem.weights[node]
            walk.group_count[leaves] = number
            leaves += 1
    if leaves == 0:
        return -np.inf, 2
    links = walk.group_links
    root, end = merge(walk.group_weight, walk.group_count, leaves, links, links)
    return walk.group_weight[root], 2 + end // 16


def _keep(walk: Walk) -> None:
    """Note the current cut as the best so far."""
    for node in range(len(walk.found)):  # Numba takes seconds to compile a slice copy
        walk.found[node] = walk.extended[node]


def _best_cut(
    walk: Walk, problem: Problem, best: float, slack: float, limits: Limits
) -> tuple[float, float, int]:
    """Find the cut of most profit above `best`, leaving out branches that gain under `slack`.

    Return the best profit, a bound on all that was skipped, and the work done.
    """
    skipped, work, more = -np.inf, 0, True
    while more:
        left = Limits(max(limits.floor, best + slack), limits.words, limits.work - work)
        more, bound, steps = _next_cut(walk, problem, work == 0, left)
        skipped, work = max(skipped, bound), work + steps
        if more:
            profit, steps = _profit(walk, problem)
            work += steps
            if profit > best:
                best = profit
                _keep(walk)
    return best, skipped, work


def _smallest_cut(walk: Walk, problem: Problem, limits: Limits) -> tuple[float, float, int]:
    """Find the cut of fewest words whose profit is above the floor. Return as `_best_cut` does."""
    best, words, work, more = -np.inf, limits.words, 0, True
    while more:
        left = Limits(limits.floor, words, limits.work - work)
        more, _, steps = _next_cut(walk, problem, work == 0, left)
        work += steps
        if more:
            profit, steps = _profit(walk, problem)
            work += steps
            if profit > limits.floor:
                best, words = profit, walk.words[len(problem.first) - 1]
                _keep(walk)
    return best, np.inf, work


_HELPERS = (
    peak_of,
    first_above,
    _open,
    _take_next,
    _extend,
    _try_next,
    _next_cut,
    _profit,
    _keep,
    merge,
)
BEST_CUT = Kernel(_best_cut, 40_000, _HELPERS, LOOPS)
SMALLEST_CUT = Kernel(_smallest_cut, 100_000, _HELPERS, LOOPS)
