"""The best step when every set must be a run of neighbouring futures, as in arithmetic coding.

There are only n^2 / 2 runs of n futures, so this reaches far longer delays than `subsets`. It
gives a code, but no bound.
"""

import numpy as np

from isifree._support.arrays import Floats, Ints
from isifree._support.jit import Kernel
from isifree.search.sliding.futures import Futures, Steps, portable_log2

_SEND, _DROP_FIRST, _DROP_LAST = -1, -2, -3  # what to do with a run; or else where to split it
_LEEWAY = 0.06  # a split leaves each side half of the mass, give or take this share
_SPARE = 4  # and this many futures


class Runs:
    """The states (class, run), numbered class by class and then by the run's end and start."""

    def __init__(self, futures: Futures) -> None:
        self.futures, length = futures, futures.delay - 1
        counts = [futures.count(length, index) for index in range(len(futures.edges))]
        self.offsets = np.cumsum([0, *(n * (n + 1) // 2 for n in counts)])
        masses = []
        for index, count in enumerate(counts):
            before = np.append(0, np.cumsum(futures.masses(length, index)))
            end, start = np.tril_indices(count + 1, -1)
            masses.append(np.maximum(before[end] - before[start], 1e-30))
        self.ideal = portable_log2(np.concatenate(masses))

    def sweep(self, values: Floats) -> Steps:
        """The best step of every state, given the values of the next ones."""
        futures, delay, found = self.futures, self.futures.delay, []
        for index, row in enumerate(futures.edges):
            starts, count = futures.starts(delay, index), futures.count(delay, index)
            before = np.append(0, np.cumsum(futures.masses(delay, index)))
            edge = np.repeat(np.arange(len(row)), np.diff(starts))
            place = np.arange(count) - starts[edge]  # of each future, under its edge
            offset = self.offsets[row][edge]
            best, move = (
                np.empty((count + 1, count + 1)),
                np.empty((count + 1, count + 1), np.int16),
            )
            _SOLVE.pick(count**2)(values, edge, place, offset, before, best, move)
            wide = futures.extensions(delay - 1, index)
            end, start = (wide[ends] for ends in np.tril_indices(len(wide), -1))
            counts, bits, first, last = _PARTS.pick(10 * len(start))(move, start, end)
            following = offset[first] + place[last] * (place[last] + 1) // 2 + place[first]
            found.append((best[start, end], counts, bits, edge[first], following))
        value, counts, lengths, edges, following = map(np.concatenate, zip(*found, strict=True))
        return Steps(value, np.append(0, np.cumsum(counts)), lengths, edges, following)


def _solve(
    values: Floats, edge: Ints, place: Ints, offset: Ints, before: Floats, best: Floats, move: Ints
) -> None:
    """Find the value of the run from `start` to just before `end`, shorter runs first.

    It is kept at best[end, start] too, so that the search for a split reads two rows in order.
    """
    count = len(edge)
    for start in range(count - 1, -1, -1):
        low = high = start
        for end in range(start + 1, count + 1):
            last = end - 1
            if edge[start] == edge[last]:
                state = offset[start] + place[last] * (place[last] + 1) // 2 + place[start]
                most, choice = values[state], _SEND
            else:
                mass = before[end] - before[start]
                while before[low] - before[start] < (0.5 - _LEEWAY) * mass:
                    low += 1
                while high < end and before[high] - before[start] < (0.5 + _LEEWAY) * mass:
                    high += 1
                most, choice = -np.inf, 0
                for split in range(max(low - _SPARE, start + 1), min(high + _SPARE, end)):
                    if best[start, split] + best[end, split] > most:
                        most, choice = best[start, split] + best[end, split], split
                most = 1 + most / 2
            if last > start and best[start + 1, end] > most:
                most, choice = best[start + 1, end], _DROP_FIRST
            if last > start and best[start, last] > most:
                most, choice = best[start, last], _DROP_LAST
            best[start, end] = best[end, start] = most
            move[start, end] = choice


def _parts(move: Ints, starts: Ints, ends: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    """Follow the moves from each run to its parts: their number, bits, first and last futures."""
    counts = np.zeros(len(starts), np.int64)
    bits, first, last = [0][:0], [0][:0], [0][:0]  # empty lists whose type Numba can see
    for run in range(len(starts)):
        stack = [(starts[run], ends[run], 0)]
        while stack:
            start, end, read = stack.pop()
            choice = np.int64(move[start, end])
            if choice == _SEND:
                counts[run] += 1
                bits.append(read)
                first.append(start)
                last.append(end - 1)
            elif choice < 0:
                stack.append((start + (choice == _DROP_FIRST), end - (choice == _DROP_LAST), read))
            else:
                stack.append((choice, end, read + 1))
                stack.append((start, choice, read + 1))
    return counts, np.array(bits), np.array(first), np.array(last)


_SOLVE = Kernel(_solve, patience=30_000)
_PARTS = Kernel(_parts, patience=100_000)
