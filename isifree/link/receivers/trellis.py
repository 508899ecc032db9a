"""What a receiver knows about a code: what each symbol releases, and which symbols may follow."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from isifree._support import markov
from isifree._support.arrays import Ints
from isifree._support.errors import IsifreeError
from isifree.codebooks.block_book import BlockBook
from isifree.codec.automaton import NO_ENTRY
from isifree.codes.code import (
    Code,
    block_book_of,
    has_fixed_rate,
    has_long_fixed_words,
    table_codec_of,
)
from isifree.constraints import ISIFree
from isifree.constraints.base import graph_of
from isifree.constraints.molecular import levels_of
from isifree.constraints.state_graph import State

MAX_EDGES = 70_000
_STRICT_WORDS = 1000

Exits = Callable[[State], Sequence[tuple[int, State]]]


class Trellis(NamedTuple):
    """State s has the edges first[s] to first[s + 1]. Frames begin in state 0."""

    first: Ints
    symbol: Ints
    target: Ints
    levels: Ints  # for each symbol, the level at which it releases each type

    def moves(self) -> dict[tuple[int, int], int]:
        """The state that follows each state and symbol."""
        sources = np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))
        edges = zip(sources.tolist(), self.symbol.tolist(), strict=True)
        return dict(zip(edges, self.target.tolist(), strict=True))


def molecular_constraint(code: Code) -> ISIFree:
    """The constraint of a code, which must be one whose symbols are releases."""
    if not isinstance(code, Code) or not isinstance(code.constraint, ISIFree):
        raise IsifreeError(
            "a link needs a molecular code, one for the ISI-free constraint; if your symbols are "
            "-, M1, M2, ..., adopt the code with Code.from_table(ISIFree(types, memory), "
            "code.table(), delay=code.delay), where a memory of 0 allows any sequence"
        )
    if len(code.constraint.symbols) > 256:
        raise IsifreeError("a link is limited to codes of up to 256 symbols")
    return code.constraint


def release_levels(code: Code) -> Ints:
    """For each symbol, the level at which it releases each type."""
    return levels_of(molecular_constraint(code))


def trellis(code: Code) -> Trellis:
    """The constraint graph, or for a fixed-rate code its own, which says more.

    So the receiver knows whose turn it is in MCSK, that MoSK has no gaps, and which slots of a
    long word are silent.
    """
    if has_fixed_rate(code):
        return trellis_of(code, (0, 0), _word_graph(block_book_of(code)).__getitem__)
    return constraint_trellis(code)


def slot_trellis(code: Code) -> Trellis | None:
    """For a fixed-rate code: what the constraint allows, of the symbols that each slot can hold.

    It commits to no word, so the nearest can be found afterwards. None if the code's words are
    single slots or vary in size, or if the constraint has too many states.
    """
    if not has_long_fixed_words(code):
        return None
    graph, book = graph_of(code.constraint), block_book_of(code)
    held = [set(np.unique(book.words[..., slot]).tolist()) for slot in range(book.length)]

    def exits(node: Any) -> list[tuple[int, State]]:
        slot, state = node
        allowed = graph.exits(state)
        allowed = [edge for edge in allowed if edge[0] in held[slot]] or allowed[:1]
        return [(symbol, ((slot + 1) % book.length, target)) for symbol, target in allowed]

    try:
        return trellis_of(code, (0, graph.start), exits)
    except IsifreeError:
        return None


def constraint_trellis(code: Code) -> Trellis:
    """All that the constraint allows."""
    graph = graph_of(code.constraint)
    return trellis_of(code, graph.start, graph.exits)


def strict_trellis(code: Code) -> Trellis:
    """Only what the code can send, and then silence; or `trellis`, if that is too large."""
    if has_fixed_rate(code) or code.size.words > _STRICT_WORDS:
        return trellis(code)
    table, count, ended = table_codec_of(code).by_symbol, len(code.constraint.symbols), -1

    def exits(node: Any) -> list[tuple[int, State]]:
        known = np.flatnonzero((table.length[node : node + count] != NO_ENTRY) & (node != ended))
        return list(({0: ended} | {int(s): int(table.following[node + s]) for s in known}).items())

    return trellis_of(code, 0, exits)


def trellis_of(code: Code, start: State, exits: Exits) -> Trellis:
    """The trellis of any graph over a code's symbols."""
    edges: dict[State, list[tuple[int, State]]] = {}
    count = 0

    def successors(state: State) -> list[State]:
        nonlocal count
        edges[state] = sorted(exits(state))
        count += len(edges[state])
        if count > MAX_EDGES:
            raise IsifreeError(f"the receiver's trellis is limited to {MAX_EDGES:,} edges")
        return [target for _, target in edges[state]]

    number = {state: i for i, state in enumerate(markov.reachable([start], successors))}
    symbol, target = np.array([(s, number[t]) for row in edges.values() for s, t in row]).T.copy()
    return Trellis(np.cumsum([0, *map(len, edges.values())]), symbol, target, release_levels(code))


def _word_graph(book: BlockBook) -> dict[State, list[tuple[int, State]]]:
    """The smallest graph of a book's words. A node is (slot of the word, number).

    From the last slot backwards, beginnings of words are merged if they have the same endings.
    """
    states = np.repeat(np.arange(book.size.states), book.order.shape[1])
    words, node = book.words[states, book.order.ravel()], book.next[states, book.order.ravel()]
    # The slot at which each word parts from the one before it; -1 at the first word of a state.
    parting = np.append(-1, np.argmax(words[1:] != words[:-1], axis=1))
    parting[:: book.order.shape[1]] = -1
    rng, graph = np.random.RandomState(0), {}
    for slot in reversed(range(book.length)):
        symbols, starts = words[:, slot], np.flatnonzero(parting < slot)
        edges, edge = np.unique(node.astype(np.int64) * 256 + symbols, return_inverse=True)
        hashes = np.add.reduceat(
            np.asarray(rng.randint(2**62, size=len(edges), dtype=np.int64))[edge], starts
        )
        merged = np.unique(hashes, return_inverse=True)[1] if slot else np.arange(len(starts))
        ends = np.append(starts[1:], len(words))
        for number, group in zip(*np.unique(merged, return_index=True), strict=True):
            leaving = edges[edge[starts[group] : ends[group]]].tolist()
            graph[slot, int(number)] = [
                (e % 256, ((slot + 1) % book.length, e // 256)) for e in leaving
            ]
        words, node, parting = words[starts], merged, parting[starts]
    return graph
