"""The best step from every set of futures, each set held as a bit mask.

Trying every split of every set would take 3^n steps for n futures of d symbols. Three facts make
it far less.

1. Splitting goes on until each part lies under one edge, and random bits give a part of l bits the
   probability 2^-l. So edges are independent, but for the share of probability that each gets.
2. Two parts under one edge with equal l are better sent as one, and split in the next slot. So the
   binary digits of an edge's share list its parts: one for each digit 1.
3. A best tree of splits is shallow (see `needed_depth`), so shares are multiples of a small unit.

So `parts` tabulates what each set can earn with each share under one edge, and `shares` divides
the probability among the edges. `proofs/checker.py` does the same in exact arithmetic.
"""

import copy
import math
from collections.abc import Iterator
from functools import cache, reduce

import numpy as np

from isifree._support.arrays import Floats, Ints
from isifree.search.sliding import parts
from isifree.search.sliding.futures import Futures, Steps, portable_log2
from isifree.search.sliding.shares import best_shares

_MAX_FUTURES = 17  # of d - 1 symbols from one class
_SHALLOW = 5  # bits in a step, at which the search begins
_MAX_SETS = 600_000
_MAX_WORK = 1.3e10  # table entries updated in one sweep
_MAX_ENTRIES = 40_000_000


def needed_depth(spread: float) -> int:
    """The most bits that a best step can read, if it is worth `spread` more than its least part.

    In a best tree no node is worth less than a deeper one, or the two could be swapped. So going
    up from the deepest leaf, each node is worth at least 1 more than the mean of the two before.
    """
    depth, below, worth = 0, 0.0, 1.0
    while worth <= spread:
        depth, below, worth = depth + 1, worth, 1 + (below + worth) / 2
    return depth


class Subsets:
    """The states (class, set), numbered class by class and then by mask, from 1."""

    def __init__(self, futures: Futures) -> None:
        self.futures, self._length = futures, futures.delay - 1
        classes = range(len(futures.edges))
        self.offsets = np.cumsum([0, *(2 ** futures.count(self._length, c) - 1 for c in classes)])
        masses = [_sums(futures.masses(self._length, c))[1:] for c in classes]
        self.ideal = portable_log2(np.concatenate(masses))  # the values at unlimited delay
        # For each set of futures that are a symbol short, its mask once they are extended.
        self._extended = [
            _sums(np.diff(2 ** futures.extensions(self._length - 1, c))) for c in classes
        ]
        self._twins = cache(self._find_twins)
        self.depth = max(self._depth_for(self.ideal, margin=0.1), 2)  # the most bits in a step

    def affordable(self) -> bool:
        """Whether a sweep takes some seconds at most."""
        units, work, entries = 2**self.depth, 0.0, 0
        for index in range(len(self.futures.edges)):
            distinct = np.unique(self._twins(self._length, index))
            count = self.futures.count(self._length, index)
            # First the tables of `parts`, and then the joins of `shares`.
            work += np.sum(2.0 ** np.bitwise_count(distinct)) * max(units / 4, 16)
            work += 10 * 2**count * units + 4 * len(self.futures.edges[index]) * units**2
            work += 4 * (len(self.futures.edges[index]) > 2) * 2 ** (0.6 * count) * units**2
            entries += (len(distinct) // 2 + 2 * len(self._extended[index])) * units
        return work <= _MAX_WORK and entries <= _MAX_ENTRIES

    def deepening(self) -> Iterator["Subsets"]:
        """Copies that may read ever more bits in a step, up to this one. Shallow ones are quick."""
        for depth in range(min(max(self.depth - 3, _SHALLOW), self.depth), self.depth + 1):
            shallow = copy.copy(self)
            shallow.depth = depth
            yield shallow

    def sweep(self, values: Floats) -> Steps:
        """The best step of every state, given the values of the next ones."""
        earnings = [
            parts.tabulate(
                self._of_class(values, c), self._twins(self._length, c), sets, 2**self.depth
            )
            for c, sets in enumerate(self._extended)
        ]
        by_class = [self._best_steps(index, earnings) for index in range(len(earnings))]
        value, counts, bits, edges, following = map(np.concatenate, zip(*by_class, strict=True))
        return Steps(value, np.append(0, np.cumsum(counts)), bits, edges, following)

    def _best_steps(
        self, index: int, earnings: list[parts.Earnings]
    ) -> tuple[Floats, Ints, Ints, Ints, Ints]:
        """The fields of `Steps` for one class, with the number of parts in place of `first`."""
        units, targets = 2**self.depth, self.futures.edges[index]
        digits = np.arange(self.depth + 1)
        # The part for digit j has 2^j units, so it is chosen by depth - j bits.
        bits_read = (np.arange(units + 1)[:, None] & 1 << digits) @ (self.depth - digits)
        worth, shares = best_shares([earnings[to].in_full + bits_read for to in targets], units)

        masks, starts = np.arange(1, len(worth)), self.futures.starts(self._length, index)
        next_states = np.empty((len(masks), len(targets), len(digits)), np.int64)
        for edge, to in enumerate(targets):
            under_edge = masks >> starts[edge] & len(self._extended[to]) - 1
            sets = self._extended[to][under_edge]
            chosen = parts.best_parts(earnings[to], sets, shares[edge, 1:], self.depth)
            next_states[:, edge] = np.where(chosen, self.offsets[to] + chosen - 1, -1)
        used = next_states >= 0
        _, edges, digit = np.nonzero(used)
        return (
            worth[1:] / units,
            used.sum(axis=(1, 2)),
            self.depth - digit,
            edges,
            next_states[used],
        )

    def bound(self, values: Floats) -> float:
        """No encoder has a higher rate: the most that any step adds to these values.

        That holds for any values, provided that the sweep has missed no step. So they are first
        raised until fact 2 is true of them, and checked against fact 3.
        """
        raised = [
            parts.raised(self._of_class(values, index), self._twins(self._length, index))[1:]
            for index in range(len(self.futures.edges))
        ]
        values = np.concatenate(raised)
        if self._depth_for(values, margin=1e-6) > self.depth:
            return math.inf
        rounding = 64 * math.ulp(1.0) * (self.depth + float(np.abs(values).max()))
        return float(np.max(self.sweep(values).value - values)) + rounding

    def _of_class(self, values: Floats, index: int) -> Floats:
        """By mask. The empty set cannot be a part."""
        return np.append(-np.inf, values[self.offsets[index] : self.offsets[index + 1]])

    def _depth_for(self, values: Floats, margin: float) -> int:
        """The depth that fact 3 asks for, from a bound on the worth of any step.

        A step is worth at most log2 of the sum of 2^value over its parts. For the parts under one
        edge, that sum is at most their whole mass, times the most by which a value tops its ideal.
        """
        classes = range(len(self.futures.edges))
        actual = [self._of_class(values, c)[1:] for c in classes]
        ideal = [self._of_class(self.ideal, c)[1:] for c in classes]
        most = [2.0 ** float(ideal[c][-1] + np.max(actual[c] - ideal[c])) for c in classes]
        spreads = (
            math.log2(sum(most[c] for c in targets)) - min(actual[c].min() for c in targets)
            for targets in self.futures.edges
        )
        return needed_depth(max(spreads) + margin)

    def _find_twins(self, length: int, index: int) -> Ints:
        """For each set, the least that differs from it only by swapping parallel edges."""
        if length == 0:
            return np.arange(2)
        targets, starts = self.futures.edges[index], self.futures.starts(length, index)
        masks, twins = np.arange(2 ** starts[-1]), 0
        for to in set(targets):
            below = self._twins(length - 1, to)
            shifts = starts[:-1][np.equal(targets, to), None]  # one for each of the parallel edges
            under_each = below[masks >> shifts & len(below) - 1]
            twins += np.sum(np.sort(under_each, axis=0)[::-1] << shifts, axis=0)
        return np.asarray(twins)


def affordable_subsets(futures: Futures) -> Subsets | None:
    """The exact model, unless it would take too long or too much memory."""
    counts = [futures.count(futures.delay - 1, index) for index in range(len(futures.edges))]
    if max(counts) > _MAX_FUTURES or sum(2**count for count in counts) > _MAX_SETS:
        return None
    model = Subsets(futures)
    return model if model.affordable() else None


def _sums(items: Floats | Ints) -> Ints:
    """The sum of each subset of the items, by mask."""
    return reduce(lambda sums, item: np.append(sums, sums + item), items, np.zeros(1, items.dtype))
