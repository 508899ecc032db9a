"""Upper bounds on one step of the DP, from a multiplier on the Kraft sum.

An action has sum(p) = 1, so for any multiplier y its profit is

    y + sum over words of 2^-l (l + g - y),

where g is the word's log2 weight and l its number of bits. Without the Kraft equality each word
picks l alone. The term rises until l >= y - g + 1 and falls from there, so that is the best of
*all* lengths; it is positive, so dropping the word is no better. One pass up the tree then picks
the better of stopping and extending at each node. Every y gives a valid bound. The least is at
a kink, so we tabulate the kinks nearest to it.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from isifree._support.arrays import Floats
from isifree._support.markov import on_grid
from isifree.codebooks.actions import Tree

_KINKS = 48
_REFINEMENTS = 3
_STEPS = np.array([8 * 5**n / (5 * 8**n) for n in range(11)])  # from 1.6 down, by factors of 1.6
_OFFSETS = np.concatenate([-_STEPS, [0], _STEPS[::-1]])
_LOG2_E = 1.4426950408889634


class TreeArrays:
    """A tree in the array form that the bounds and the search read."""

    def __init__(self, tree: Tree) -> None:
        self.tree = tree
        self.depth, self.end, self.cost = np.array(tree.nodes).T
        self.first = np.cumsum([0, *map(len, tree.children)])
        self.child, self.width = np.array([link for row in tree.children for link in row]).T.copy()

    @cached_property
    def most_words(self) -> int:
        """No action has more words than this."""
        return sum(self.tree.arrivals())

    @cached_property
    def levels(self) -> list[tuple[slice, NDArray[np.int64], Floats, NDArray[np.int64]]]:
        """From the deepest parents up: their slice, children, widths and first links."""
        starts, found = self.tree.level_starts, []
        for low, high in zip(starts[-3::-1], starts[-2::-1], strict=False):
            links = slice(self.first[low], self.first[high])
            widths = self.width[links, None].astype(float)
            found.append(
                (slice(low, high), self.child[links], widths, self.first[low:high] - links.start)
            )
        return found


class Bounds(NamedTuple):
    """Tables with one column for each multiplier."""

    root: Floats  # the bound before any decision
    stopping: Floats  # its change when one sequence of a node is made a word
    extending: Floats  # and the further change when that sequence is extended instead


def tabulate(
    arrays: TreeArrays,
    weights: Floats,
    may_stop: NDArray[np.bool_],
    may_extend: NDArray[np.bool_],
) -> Bounds:
    """Tabulate the bounds for words with these log2 weights, the heaviest cut weighing about 1."""

    def values(multipliers: Floats) -> tuple[Floats, Floats, Floats]:
        excess = multipliers - weights[:, None]
        bits = np.maximum(np.ceil(excess + 1), 0)
        stop = np.ldexp(bits - excess, -bits.astype(np.int32)) * may_stop[:, None]
        best, extend = stop.copy(), np.zeros_like(stop)
        for parents, children, widths, first in arrays.levels:
            below = np.add.reduceat(best[children] * widths, first)
            extend[parents] = below * may_extend[parents, None]
            np.maximum(stop[parents], extend[parents], out=best[parents])
        return stop, extend, best

    free = may_stop & may_extend
    grid = _OFFSETS - _LOG2_E  # where the least bound would be if p could be any real
    for _ in range(_REFINEMENTS):
        stop, extend, best = values(grid)
        centre = grid[np.argmin(np.round(grid + best[0], 13))]
        lead = (stop - extend - 1e-13 * best)[free]
        row, column = np.nonzero((lead[:, :-1] > 0) != (lead[:, 1:] > 0))
        fraction = lead[row, column] / (lead[row, column] - lead[row, column + 1])
        crossings = grid[column] + fraction * (grid[column + 1] - grid[column])
        ties = weights[may_stop] + np.round(centre - weights[may_stop])
        kinks = np.unique(np.round(np.concatenate([crossings, ties]), 12))
        kinks = kinks[np.argsort(np.abs(kinks - centre), kind="stable")[:_KINKS]]
        grid = np.union1d(grid, kinks)
    grid = np.union1d(kinks, centre + _OFFSETS)
    stop, extend, best = values(grid)
    return Bounds(grid + best[0], stop - best, extend - stop)


def heaviest_cut(
    arrays: TreeArrays, weights: Floats, may_stop: NDArray[np.bool_], may_extend: NDArray[np.bool_]
) -> float:
    """The log2 of the greatest total weight of a cut, rounded: the scale of the problem."""
    best = np.where(may_stop, weights, -np.inf)
    for parents, children, widths, first in arrays.levels:
        below = np.logaddexp2.reduceat(best[children] + np.log2(widths[:, 0]), first)
        best[parents] = np.maximum(best[parents], np.where(may_extend[parents], below, -np.inf))
    return float(on_grid(best[0], 10))
