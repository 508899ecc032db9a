"""A constraint graph whose states are listed, with interchangeable ones found automatically."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

import numpy as np

from isifree._support import markov
from isifree._support.arrays import Indices, Ints
from isifree._support.errors import IsifreeError
from isifree._support.jit import Kernel
from isifree.constraints.state_graph import ClassGraph, Monitor, State
from isifree.constraints.symbols import symbol_dtype

MAX_STATES = 100_000
MAX_EDGES = 500_000

Exits = list[list[tuple[int, int]]]


class ExplicitGraph:
    """A `StateGraph` over the states 0, 1, ... Classes are numbered by their first member."""

    start = 0

    def __init__(
        self,
        alphabet: Sequence[str],
        starts: Iterable[State],
        exits: Callable[[State], Iterable[tuple[int, State]]],
        name: Callable[[State], str],
        memory: int,
        costs: Sequence[int] | None = None,
    ) -> None:
        """List the states that `exits` reaches from `starts`, and remove dead ends."""
        self.alphabet = tuple(alphabet)
        self.costs = tuple(costs or [0] * len(alphabet))
        self.memory = memory
        states, listed = _explore(starts, exits)
        alive = _without_dead_ends([[target for _, target in row] for row in listed])
        if not alive:
            raise IsifreeError("the capacity is zero: every allowed sequence comes to a dead end")
        number = {old: new for new, old in enumerate(alive)}
        self._names = [name(states[old]) for old in alive]
        self._exits = [[(s, number[t]) for s, t in listed[old] if t in number] for old in alive]
        self._class = _equitable_partition(self._exits, self.costs)
        self._members: list[list[int]] = [[] for _ in range(max(self._class) + 1)]
        for state, row in enumerate(self._exits):
            self._members[self._class[state]].append(state)
            row.sort(key=lambda edge: (self.costs[edge[0]], self._class[edge[1]], edge[0]))

    @cached_property
    def classes(self) -> ClassGraph:
        bundles = [
            Counter((self._class[t], self.costs[s]) for s, t in self._exits[members[0]])
            for members in self._members
        ]
        flat = [(t, width, cost) for row in bundles for (t, cost), width in row.items()]
        return ClassGraph(np.cumsum([0, *map(len, bundles)]), *np.array(flat).T)

    @property
    def class_count(self) -> int:
        return len(self._members)

    def class_size(self, index: int) -> int:
        return len(self._members[index])

    def member(self, index: int, rank: int) -> int:
        return self._members[index][rank]

    def name(self, state: int) -> str:
        return self._names[state]

    def exits(self, state: int) -> list[tuple[int, int]]:
        return self._exits[state]

    def walker(self, state: int) -> "_Walker":
        return _Walker(self._edge_arrays, state, symbol_dtype(self.alphabet))

    def monitors(self) -> list[Monitor]:
        """A sequence may begin anywhere, so track the set of states that it can be in."""
        moves = [dict(row) for row in self._exits]

        def step(states: frozenset[int], symbol: int) -> frozenset[int] | None:
            return frozenset(moves[s][symbol] for s in states if symbol in moves[s]) or None

        return [Monitor(frozenset(range(len(moves))), step)]

    @cached_property
    def _edge_arrays(self) -> tuple[Ints, Ints, Ints]:
        label, target = np.array([edge for row in self._exits for edge in row]).T.copy()
        return np.cumsum([0, *map(len, self._exits)]), label, target


def _explore(
    starts: Iterable[State], exits: Callable[[State], Iterable[tuple[int, State]]]
) -> tuple[list[State], Exits]:
    states = list(starts)
    number = {state: index for index, state in enumerate(states)}
    listed, edges = [], 0
    for state in states:
        row = []
        for symbol, target in exits(state):
            if target not in number:
                number[target] = len(states)
                states.append(target)
            row.append((symbol, number[target]))
        listed.append(row)
        edges += len(row)
        check_graph_size(len(states), edges)
    return states, listed


def check_graph_size(states: int, edges: int) -> None:
    """Refuse a graph that is too large to list."""
    if states > MAX_STATES or edges > MAX_EDGES:
        raise IsifreeError(
            f"this constraint's graph is too large to list: "
            f"{MAX_STATES:,} states and {MAX_EDGES:,} edges would fit"
        )


def _without_dead_ends(successors: Sequence[Sequence[int]]) -> list[int]:
    """The states from which a path goes on for ever."""
    matrix = markov.pattern(successors)
    cyclic = [int(s) for group in markov.cyclic_components(matrix) for s in group]
    return sorted([*cyclic, *markov.steps_towards(cyclic, dict(enumerate(successors)))])


def _equitable_partition(exits: Exits, costs: Sequence[int]) -> list[int]:
    """Colour refinement: split classes until all members of each have the same bundles.

    Only states with a recoloured successor are looked at again, and the largest part of a split
    class keeps its colour, so a long chain of states does not take quadratic time.
    """
    predecessors: list[set[int]] = [set() for _ in exits]
    for state, row in enumerate(exits):
        for _, target in row:
            predecessors[target].add(state)
    colour = [0] * len(exits)
    members = [set(range(len(exits)))]
    suspects = set(members[0])
    while suspects:
        splits: dict[int, dict[tuple[tuple[int, int], ...], set[int]]] = {}
        for state in suspects:
            signature = tuple(sorted((costs[s], colour[t]) for s, t in exits[state]))
            splits.setdefault(colour[state], {}).setdefault(signature, set()).add(state)
        suspects = set()
        for old, groups in splits.items():
            members[old].difference_update(*groups.values())
            members[old], *parts = sorted([members[old], *groups.values()], key=len, reverse=True)
            for part in filter(None, parts):
                for state in part:
                    colour[state] = len(members)
                    suspects |= predecessors[state]
                members.append(part)
    number: dict[int, int] = {}
    return [number.setdefault(c, len(number)) for c in colour]


def _walk(
    first: Ints, label: Ints, target: Ints, state: int, given: Ints, by_symbol: bool, found: Ints
) -> tuple[int, int]:
    for position in range(len(given)):
        edge = first[state]
        if by_symbol:
            while edge < first[state + 1] and label[edge] != given[position]:
                edge += 1
            if edge == first[state + 1]:
                return position, state
            found[position] = edge - first[state]
        else:
            edge += given[position]
            found[position] = label[edge]
        state = target[edge]
    return len(given), state


_WALK = Kernel(_walk, patience=200_000)


class _Walker:
    def __init__(self, arrays: tuple[Ints, Ints, Ints], state: int, dtype: type) -> None:
        self._arrays, self._state, self._dtype = arrays, state, dtype

    def symbols(self, edges: Indices) -> Indices:
        return self._follow(edges, by_symbol=False).astype(self._dtype)

    def edges(self, symbols: Indices) -> Indices:
        return self._follow(symbols, by_symbol=True)

    def _follow(self, given: Indices, by_symbol: bool) -> Ints:
        found = np.empty(len(given), dtype=np.int64)
        walk = _WALK.pick(len(given))
        done, self._state = walk(
            *self._arrays, self._state, given.astype(np.int64), by_symbol, found
        )
        return found[:done]
