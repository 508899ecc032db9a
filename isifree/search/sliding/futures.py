"""The futures of each class: its paths of some length, numbered in the order of their edges."""

from typing import NamedTuple

import numpy as np

from isifree._support.arrays import Floats, Ints
from isifree._support.markov import on_grid


class Steps(NamedTuple):
    """What some states do in one slot. State i has the parts first[i] to first[i + 1]."""

    value: Floats  # for each state: the expected bits, plus the value of the next state
    first: Ints
    bits: Ints  # for each part: the bits that choose it,
    edge: Ints  # the edge whose symbol is then sent,
    next: Ints  # and the state that follows


class Futures:
    """The paths within one strongly connected set of classes, which are numbered from 0."""

    def __init__(self, edges: list[list[int]], delay: int, log_perron: Floats) -> None:
        """`edges` has the classes that the edges of each class lead to."""
        self.edges, self.delay = edges, delay
        self._perron = on_grid(np.exp2(log_perron - log_perron.max()), 20) + 2.0**-20
        # ends[n][c] lists the class in which each future of n symbols from class c ends.
        self.ends = [[np.array([index]) for index in range(len(edges))]]
        for _ in range(delay):
            self.ends.append([np.concatenate([self.ends[-1][to] for to in row]) for row in edges])
        self._widths = np.array(list(map(len, edges)))

    def count(self, length: int, index: int) -> int:
        return len(self.ends[length][index])

    def starts(self, length: int, index: int) -> Ints:
        """Where the futures that begin with each edge start, and where the last end."""
        return np.cumsum([0, *(self.count(length - 1, to) for to in self.edges[index])])

    def extensions(self, length: int, index: int) -> Ints:
        """Where the extensions of each future start, among the futures one symbol longer."""
        return np.cumsum([0, *self._widths[self.ends[length][index]]])

    def masses(self, length: int, index: int) -> Floats:
        """How much each future would be worth at unlimited delay, as a number of sequences."""
        return np.asarray(self._perron[self.ends[length][index]])


def portable_log2(values: Floats) -> Floats:
    """log2 to nine digits, from the four operations that every processor rounds alike."""
    fraction, exponent = np.frexp(values)
    ratio = (fraction - 1) / (fraction + 1)
    series = np.zeros_like(ratio)
    for odd in range(19, 0, -2):
        series = series * ratio * ratio + 1 / odd
    return np.asarray(exponent + 2.8853900817779268 * ratio * series)
