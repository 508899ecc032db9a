"""What a receiver knows about a code: what each symbol releases, and which symbols may follow."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from isifree._support import markov
from isifree._support.errors import IsifreeError
from isifree._support.markov import Ints
from isifree.codes.code import Code
from isifree.constraints import ISIFree
from isifree.constraints.base import graph_of
from isifree.constraints.molecular import levels_of
from isifree.constraints.state_graph import State

MAX_EDGES = 70_000


class Trellis(NamedTuple):
    """State s, from 0, has the edges first[s] to first[s + 1]."""

    first: Ints
    symbol: Ints
    target: Ints
    levels: Ints  # for each symbol, the level at which it releases each type


def molecular_constraint(code: Code) -> ISIFree:
    """The constraint of a code, which must be one whose symbols are releases."""
    if not isinstance(code, Code) or not isinstance(code.constraint, ISIFree):
        raise IsifreeError("a link needs a molecular code, one for the ISI-free constraint")
    if len(code.constraint.symbols) > 256:
        raise IsifreeError("a link is limited to codes of up to 256 symbols")
    return code.constraint


def has_fixed_rate(code: Code) -> bool:
    """Whether every slot carries the same number of bits."""
    size = code.size
    return size.longest_word == 1 and size.words == size.states * 2**size.longest_bits


def release_levels(code: Code) -> Ints:
    """For each symbol, the level at which it releases each type."""
    return levels_of(molecular_constraint(code))


def trellis(code: Code, with_last_symbol: bool) -> Trellis:
    """The constraint graph, or for a fixed-rate code its own, which says more.

    So the receiver knows whose turn it is in MCSK, and that MoSK has no gaps. With the last
    symbol in the state, a sequence detector treats the first tap exactly for every scheme.
    """
    graph = graph_of(code.constraint)
    start = graph.start
    exits: Callable[[State], Sequence[tuple[int, State]]] = graph.exits
    if has_fixed_rate(code):
        own: dict[str, list[tuple[int, str]]] = {}
        for row in code.table():
            own.setdefault(row.state, []).append((graph.alphabet.index(row.symbols[0]), row.next))
        start, exits = next(iter(own)), own.__getitem__
    edges: dict[State, list[tuple[int, State]]] = {}
    count = 0

    def successors(state: State) -> list[State]:
        nonlocal count
        edges[state] = [(s, (t, s * with_last_symbol)) for s, t in sorted(exits(state[0]))]
        count += len(edges[state])
        if count > MAX_EDGES:
            raise IsifreeError(f"the receiver's trellis is limited to {MAX_EDGES:,} edges")
        return [target for _, target in edges[state]]

    number = {state: i for i, state in enumerate(markov.reachable([(start, 0)], successors))}
    symbol, target = np.array([(s, number[t]) for row in edges.values() for s, t in row]).T.copy()
    return Trellis(np.cumsum([0, *map(len, edges.values())]), symbol, target, release_levels(code))
