"""The ISI-free graph for one common memory, without listing its states (Definitions 1 and 2).

A state is the last k slots, oldest first: 0 for a gap, or the type released. Types are
interchangeable, so its class is the pattern of occupied slots. Classes are numbered in the
order of that pattern read as a binary number, the newest slot being the lowest bit.
"""

import math
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from isifree._support.arrays import Indices, Ints
from isifree._support.errors import IsifreeError
from isifree._support.jit import Kernel
from isifree.constraints.state_graph import ClassGraph, Monitor
from isifree.constraints.symbols import symbol_dtype

MAX_CLASSES = 2**21
MAX_BUNDLES = 2**23
_MAX_LONG_PATTERNS = 20_000  # patterns that outgrow 64-bit integers are slow to handle

Window = tuple[int, ...]


def release_name(kind: int, level: int, levels: int) -> str:
    """The symbol for a release of a type (from 1) at a level (from 1)."""
    return f"M{kind}" if levels == 1 else f"M{kind}:{level}"


class WindowGraph:
    """A `StateGraph`. Edges are in the order: the gap, then level by level the free types."""

    def __init__(self, types: int, memory: int, levels: int) -> None:
        self.types, self.memory, self.levels = types, memory, levels
        releases = [(t, level) for t in range(1, types + 1) for level in range(1, levels + 1)]
        self.alphabet = ("-", *(release_name(t, level, levels) for t, level in releases))
        self.costs = (0, *(level for _, level in releases))
        self.start: Window = (0,) * memory

    @property
    def class_count(self) -> int:
        return self._pattern_count(self.memory)

    def _pattern_count(self, memory: int) -> int:
        return sum(math.comb(memory, used) for used in range(min(self.types, memory) + 1))

    def _fits(self, memory: int) -> bool:
        count = self._pattern_count(memory)
        limit = MAX_CLASSES if memory < 62 else _MAX_LONG_PATTERNS
        return count <= limit and count * (self.levels + 1) <= MAX_BUNDLES

    @cached_property
    def _patterns(self) -> tuple[NDArray[np.int64], Ints]:
        """The occupancy pattern of each class, and the number of types that it leaves free."""
        if not self._fits(self.memory):
            most = next(k for k in range(self.memory) if not self._fits(k + 1))
            raise IsifreeError(
                f"memory {self.memory} gives too many classes of states; "
                f"with {self.types} types, a memory of up to {most} would fit"
            )
        patterns = np.zeros(1, dtype=np.int64 if self.memory < 62 else object)
        free = np.array([self.types])
        for slot in range(self.memory):
            room = free > 0
            patterns = np.concatenate([patterns, patterns[room] + (1 << slot)])
            free = np.concatenate([free, free[room] - 1])
        return patterns, free

    @cached_property
    def classes(self) -> ClassGraph:
        patterns, free = self._patterns
        aged = (patterns << 1) & ((1 << self.memory) - 1)
        first = np.concatenate([[0], np.cumsum(np.where(free > 0, self.levels + 1, 1))])
        source = np.repeat(np.arange(len(free)), np.diff(first))
        level = np.arange(first[-1]) - first[source]
        occupied = (level > 0) & (self.memory > 0)
        target = np.searchsorted(patterns, aged[source] + occupied.astype(patterns.dtype))
        return ClassGraph(first, target, np.where(level > 0, free[source], 1), level)

    def class_size(self, index: int) -> int:
        return math.perm(self.types, self.types - int(self._patterns[1][index]))

    def member(self, index: int, rank: int) -> Window:
        pattern = int(self._patterns[0][index])
        unused = list(range(1, self.types + 1))
        choices, state = self.class_size(index), []
        for age in reversed(range(self.memory)):
            if pattern >> age & 1:
                choices //= len(unused)
                pick, rank = divmod(rank, choices)
                state.append(unused.pop(pick))
            else:
                state.append(0)
        return tuple(state)

    def name(self, state: Window) -> str:
        return " ".join(f"M{kind}" if kind else "-" for kind in state) or "-"

    def exits(self, state: Window) -> list[tuple[int, Window]]:
        free = [kind for kind in range(1, self.types + 1) if kind not in state]
        return [(0, (*state, 0)[1:])] + [
            ((kind - 1) * self.levels + level, (*state, kind)[1:])
            for level in range(1, self.levels + 1)
            for kind in free
        ]

    def walker(self, state: Window) -> "_Walker":
        return _Walker(self, state)

    def monitors(self) -> list[Monitor]:
        """One countdown for each type, far smaller than the graph."""

        def step(kind: int, wait: int, symbol: int) -> int | None:
            if (symbol - 1) // self.levels != kind:
                return max(wait - 1, 0)
            return None if wait else self.memory

        return [Monitor(0, partial(step, kind)) for kind in range(self.types)]


def _walk(
    free_from: Ints, memory: int, levels: int, given: Ints, by_symbol: bool, found: Ints
) -> int:
    for slot in range(len(given)):
        found[slot] = 0
        if given[slot] == 0:
            continue
        free = 0
        for kind in range(len(free_from)):
            free += free_from[kind] <= slot
        if by_symbol:
            kind, level = divmod(given[slot] - 1, levels)
            if free_from[kind] > slot:
                return slot
            found[slot] = 1 + level * free
            for other in range(kind):
                found[slot] += free_from[other] <= slot
        else:
            level, skip = divmod(given[slot] - 1, free)
            kind = 0
            while skip > 0 or free_from[kind] > slot:
                skip -= free_from[kind] <= slot
                kind += 1
            found[slot] = 1 + kind * levels + level
        free_from[kind] = slot + memory + 1
    return len(given)


_WALK = Kernel(_walk, patience=30_000)


class _Walker:
    def __init__(self, graph: WindowGraph, state: Window) -> None:
        self._graph = graph
        self._free_from = np.zeros(graph.types, dtype=np.int64)
        for wait, kind in enumerate(state, start=1):
            if kind:
                self._free_from[kind - 1] = wait

    def symbols(self, edges: Indices) -> Indices:
        return self._follow(edges, by_symbol=False).astype(symbol_dtype(self._graph.alphabet))

    def edges(self, symbols: Indices) -> Indices:
        return self._follow(symbols, by_symbol=True)

    def _follow(self, given: Indices, by_symbol: bool) -> Ints:
        graph, found = self._graph, np.empty(len(given), dtype=np.int64)
        done = _WALK.pick(len(given))(
            self._free_from, graph.memory, graph.levels, given.astype(np.int64), by_symbol, found
        )
        self._free_from -= done
        return found[:done]
