"""The best step from every set of futures, each set held as a bit mask.

Trying every split of every set would take 3^n steps for n futures of d symbols. Three facts make
it far less.

1. Splitting goes on until each part lies under one edge, and random bits give a part of l bits the
   probability 2^-l. So edges are independent, but for the share of probability that each gets.
2. Two parts under one edge with equal l are better sent as one, and split in the next slot. So the
   binary digits of an edge's share list its parts: one for each digit 1.
3. A best tree of splits is shallow (see `needed_depth`), so shares are multiples of a small unit.

For each class we tabulate the best value of each set at each share, and then combine the edges.
"""

import copy
import math
from collections.abc import Iterator
from functools import cache, reduce

import numpy as np
from numpy.typing import NDArray

from isifree._support.jit import Kernel
from isifree._support.markov import Floats, Ints
from isifree.search.sliding.futures import Futures, Steps, portable_log2

_MAX_FUTURES = 17  # of d - 1 symbols from one class
_SHALLOW = 5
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
        self.ideal = portable_log2(np.concatenate(masses))
        self._extended = [
            _sums(np.diff(2 ** futures.extensions(self._length - 1, c))) for c in classes
        ]
        self._twin = cache(self._find_twins)
        self.depth = max(self._depth_for(self.ideal, margin=0.1), 2)

    def affordable(self) -> bool:
        """Whether a sweep takes some seconds at most."""
        units, work, entries = 2**self.depth, 0.0, 0
        for index in range(len(self.futures.edges)):
            distinct = np.unique(self._twin(self._length, index))
            count = self.futures.count(self._length, index)
            work += np.sum(2.0 ** np.bitwise_count(distinct)) * max(units / 4, 16)
            work += 10 * 2**count * units + 4 * len(self.futures.edges[index]) * units**2
            work += 4 * (len(self.futures.edges[index]) > 2) * 2 ** (0.6 * count) * units**2
            entries += (len(distinct) // 2 + 2 * len(self._extended[index])) * units
        return work <= _MAX_WORK and entries <= _MAX_ENTRIES

    def deepening(self) -> Iterator["Subsets"]:
        """Twins that may read ever more bits in a step, up to this one. Shallow ones are quick."""
        for depth in range(min(max(self.depth - 3, _SHALLOW), self.depth), self.depth + 1):
            twin = copy.copy(self)
            twin.depth = depth
            yield twin

    def sweep(self, values: Floats) -> Steps:
        """The best step of every state, given the values of the next ones."""
        units, classes = 2**self.depth, range(len(self.futures.edges))
        own = [self._of_class(values, c) for c in classes]
        tables = [self._table(c, own[c]) for c in classes]
        digits = np.arange(units + 1)[:, None] & 1 << np.arange(self.depth + 1)
        bits = digits @ (self.depth - np.arange(self.depth + 1))  # that each share reads, in units
        found = []
        for index, row in enumerate(self.futures.edges):
            value, shares = _best_shares([tables[to][2] + bits for to in row], units)
            starts, masks = self.futures.starts(self._length, index), np.arange(1, len(value))
            parts = []
            for edge, to in enumerate(row):
                sets = self._extended[to][masks >> starts[edge] & len(self._extended[to]) - 1]
                asked, same = np.unique(sets * 2 * units + shares[edge, 1:], return_inverse=True)
                chosen = np.zeros((len(asked), self.depth + 1), np.int64)
                choose = _CHOOSE.pick(int(np.sum(2.0 ** np.bitwise_count(asked // (2 * units)))))
                choose(asked // (2 * units), asked % (2 * units), own[to], *tables[to][:2], chosen)
                parts.append(np.where(chosen, chosen + self.offsets[to] - 1, -1)[same])
            stacked = np.stack(parts, axis=1)
            state, edges, digit = np.nonzero(stacked >= 0)
            counts = np.bincount(state, minlength=len(masks))
            found.append(
                (value[1:] / units, counts, self.depth - digit, edges, stacked[stacked >= 0])
            )
        value, counts, lengths, edges, following = map(np.concatenate, zip(*found, strict=True))
        return Steps(value, np.append(0, np.cumsum(counts)), lengths, edges, following)

    def bound(self, values: Floats) -> float:
        """No encoder has a higher rate: the most that any step adds to these values.

        That holds for any values, provided that the sweep has missed no step. So they are first
        raised until fact 2 is true of them, and checked against fact 3.
        """
        raised = []
        for index in range(len(self.futures.edges)):
            twin = self._twin(self._length, index)
            own = self._of_class(values, index)[twin]
            _RAISE.pick(int(3 ** math.log2(len(own))))(twin, own)
            raised.append(own[1:])
        values = np.concatenate(raised)
        if self._depth_for(values, margin=1e-6) > self.depth:
            return math.inf
        rounding = 64 * math.ulp(1.0) * (self.depth + float(np.abs(values).max()))
        return float(np.max(self.sweep(values).value - values)) + rounding

    def _of_class(self, values: Floats, index: int) -> Floats:
        return np.append(-np.inf, values[self.offsets[index] : self.offsets[index + 1]])

    def _depth_for(self, values: Floats, margin: float) -> int:
        """A step is worth no more than all its parts' masses together, at the best going rate."""
        classes = range(len(self.futures.edges))
        own = [self._of_class(values, c)[1:] for c in classes]
        ideal = [self._of_class(self.ideal, c)[1:] for c in classes]
        most = [2.0 ** float(ideal[c][-1] + np.max(own[c] - ideal[c])) for c in classes]
        return max(
            needed_depth(
                math.log2(sum(most[c] for c in row)) - min(own[c].min() for c in row) + margin
            )
            for row in self.futures.edges
        )

    def _find_twins(self, length: int, index: int) -> Ints:
        """For each set, the least that differs from it only by swapping parallel edges."""
        if length == 0:
            return np.arange(2)
        row, starts = self.futures.edges[index], self.futures.starts(length, index)
        masks, twins = np.arange(2 ** starts[-1]), 0
        for to in set(row):
            below, places = self._twin(length - 1, to), starts[:-1][np.equal(row, to), None]
            fields = np.sort(below[masks >> places & len(below) - 1], axis=0)[::-1]
            twins += np.sum(fields << places, axis=0)
        return np.asarray(twins)

    def _table(self, index: int, own: Floats) -> tuple[Ints, Floats, Floats]:
        """The best sum of share times value: for any set up to half of all units, and for the
        sets that a slot can begin with up to all of them. The first array finds a set's row."""
        units = 2**self.depth
        sets, row = np.unique(self._twin(self._length, index), return_inverse=True)
        best = np.full(len(sets), -np.inf)
        np.maximum.at(best, row, own)
        table = np.full((len(sets), units // 2), -np.inf)
        table[:, 0] = 0
        rows, spread = np.unique(row[self._extended[index]], return_inverse=True)
        upper = np.full((len(rows), units // 2), -np.inf)
        fill = _FILL.pick(int(np.sum(2.0 ** np.bitwise_count(sets))))
        fill(sets, row.astype(np.int32), best, table, rows, upper)
        whole = 2 * upper[:, :1]  # the share of one part doubles its value
        return row, table, np.hstack([table[rows], upper, whole])[spread]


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


def _best_shares(tables: list[Floats], units: int) -> tuple[Floats, Ints]:
    """Divide the units among the edges, for every choice of one row from each edge's table.

    Return the best sums, the first edge's row changing fastest, and each edge's share in them.
    """
    if len(tables) == 1:
        return tables[0][:, units], np.full((1, len(tables[0])), units)
    sizes = np.cumsum([len(table).bit_length() - 1 for table in tables])
    middle = 1 + int(np.argmin(np.abs(2 * sizes[:-1] - sizes[-1])))
    (low, low_shares), (high, high_shares) = _joined(tables[:middle]), _joined(tables[middle:])
    best, given = np.empty((len(high), len(low))), np.empty((len(high), len(low)), np.int64)
    for row, values in enumerate(high):
        sums = low + values[::-1]
        best[row], given[row] = sums.max(axis=1), sums.argmax(axis=1)
    upper, lower = np.indices(best.shape)
    shares = [low_shares[:, lower, given], high_shares[:, upper, units - given]]
    return best.ravel(), np.concatenate(shares).reshape(len(tables), -1).astype(np.int64)


def _joined(tables: list[Floats]) -> tuple[Floats, NDArray[np.int16]]:
    """The table of several edges together, and the share of each in every entry."""
    total = np.arange(tables[0].shape[1], dtype=np.int16)
    joined, shares = tables[0], np.broadcast_to(total, (1, *tables[0].shape))
    for table in tables[1:]:
        best = np.empty((len(table), *joined.shape))
        given = np.empty(best.shape, np.int16)
        for units in total:
            sums = table[:, None, : units + 1] + joined[None, :, units::-1]
            best[..., units], given[..., units] = sums.max(axis=2), sums.argmax(axis=2)
        earlier = shares[:, np.arange(len(joined))[:, None], total - given]
        joined = best.reshape(-1, len(total))
        shares = np.concatenate([earlier, given[None]]).reshape(-1, *joined.shape)
    return joined, shares


def _improve(out: Floats, gain: float, table: Floats, row: int) -> None:
    np.maximum(out, gain + table[row, : len(out)], out=out)


def _improve_loop(out: Floats, gain: float, table: Floats, row: int) -> None:
    for rest in range(len(out)):
        out[rest] = max(out[rest], gain + table[row, rest])


def _top_octave(whole: int, row: Ints, best: Floats, table: Floats, out: Floats) -> None:
    """Fill the shares from len(out) to twice that: one part gets len(out), and others the rest."""
    part = whole
    while part:
        _improve(out, len(out) * best[row[part]], table, row[whole ^ part])
        part = part - 1 & whole


def _fill(sets: Ints, row: Ints, best: Floats, table: Floats, rows: Ints, upper: Floats) -> None:
    half = table.shape[1] // 2
    for place in range(len(sets)):
        _top_octave(sets[place], row, best, table, table[place, half:])
        for share in range(half - 1, 0, -1):  # half the share has the same parts
            table[place, share] = table[place, 2 * share] / 2
    for place in range(len(rows)):
        _top_octave(sets[rows[place]], row, best, table, upper[place])


def _choose(sets: Ints, shares: Ints, own: Floats, row: Ints, table: Floats, chosen: Ints) -> None:
    """Find again the part that each digit of a share stands for. Ties go to the larger mask."""
    for place in range(len(sets)):
        whole, rest = sets[place], shares[place]
        for digit in range(chosen.shape[1] - 1, -1, -1):
            if rest >> digit:
                rest, most, part = rest - (1 << digit), -np.inf, whole
                while part:
                    value = (1 << digit) * own[part] + table[row[whole ^ part], rest]
                    if value > most:
                        most, chosen[place, digit] = value, part
                    part = part - 1 & whole
                whole ^= chosen[place, digit]


def _raise(twin: Ints, own: Floats) -> None:
    """Make each set worth at least any subset, and at least any split of it by one bit."""
    for whole in range(1, len(own)):
        part = whole - 1 & whole if twin[whole] == whole else 0
        own[whole] = own[twin[whole]]
        while part > whole ^ part:
            a, b = own[part], own[whole ^ part]
            own[whole] = max(own[whole], a, b, 1 + (a + b) / 2)
            part = part - 1 & whole


_FILL = Kernel(_fill, 150_000, (_top_octave,), {_improve: _improve_loop})
_CHOOSE = Kernel(_choose, 1_000_000)
_RAISE = Kernel(_raise, 300_000)
