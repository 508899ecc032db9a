"""The fast codec for codes small enough to list: both directions are table-driven automata.

An automaton reads one bit, or one symbol, at a time. Its states are the inner nodes of the
prefix trees, roots first, and on reaching a leaf it writes that word's other side.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from isifree.codes.listed import MAX_TABLE_ENTRIES, ListedBook
from isifree.errors import IsifreeError
from isifree.jit import Kernel
from isifree.markov import Ints
from isifree.symbols import Indices

Bytes = NDArray[np.uint8]

_PIECE = 1 << 20
_LONG_MESSAGE = 1 << 18


class Automaton(NamedTuple):
    """Entry `node + input` says where to go and what to write. Nodes are multiples of a stride."""

    following: NDArray[np.uint32]
    length: NDArray[np.uint32]  # bytes to write; NO_ENTRY if the input leaves the code
    head: Ints  # the first eight bytes, packed, which one store writes whatever the length
    start: Ints  # where all the bytes lie in `pool`
    pool: Bytes


NO_ENTRY = 2**31


def _run(
    table: Automaton, node: Any, given: Indices, out: Bytes, enough: int
) -> tuple[int, int, int]:
    """Return the inputs used, the bytes written and the node reached."""
    following, lengths, heads, starts, pool = table
    written: Any = 0
    for position in range(len(given)):
        entry = np.uint32(node + np.int64(given[position]))
        length, head = np.int64(lengths[entry]), heads[entry]
        for byte in range(8):
            out[np.uint64(written) + np.uint64(byte)] = head >> 8 * byte & 255
        if length > 8:
            if length == NO_ENTRY:
                return position, written, node
            for byte in range(8, length):
                out[written + byte] = pool[starts[entry] + byte]
        written += length
        node = np.int64(following[entry])
        if written >= enough:
            return position + 1, written, node
    return len(given), written, node


_RUN = Kernel(_run, patience=20_000)


class _Graph(NamedTuple):
    """An automaton before packing: entry `node * inputs + input` is (next node, output)."""

    nodes: int
    inputs: int
    entries: dict[int, tuple[int, bytes]]


def _prefix_trees(
    states: Sequence[Iterable[tuple[Sequence[int], bytes, int]]], inputs: int
) -> _Graph:
    """Build the automaton for the (input, output, next state) words of each state."""
    entries: dict[int, tuple[int, bytes]] = {}
    nodes = len(states)
    for state, words in enumerate(states):
        for given, output, target in words:
            node = state
            for item in given[:-1]:
                if node * inputs + item not in entries:
                    entries[node * inputs + item] = nodes, b""
                    nodes += 1
                node = entries[node * inputs + item][0]
            entries[node * inputs + given[-1]] = target, output
    if nodes * inputs > MAX_TABLE_ENTRIES:
        raise IsifreeError(f"the table needs more than {MAX_TABLE_ENTRIES:,} entries to be run")
    return _Graph(nodes, inputs, entries)


def _two_at_a_time(graph: _Graph) -> _Graph:
    """The automaton that takes two steps at once. Every entry must be present."""
    entries = {}
    for entry, (middle, first) in graph.entries.items():
        for item in range(graph.inputs):
            target, second = graph.entries[middle * graph.inputs + item]
            entries[entry * graph.inputs + item] = target, first + second
    return _Graph(graph.nodes, graph.inputs**2, entries)


def _packed(graph: _Graph) -> Automaton:
    size, where = graph.nodes * graph.inputs, np.fromiter(graph.entries, dtype=np.int64)
    outputs = [output for _, output in graph.entries.values()]
    following, length = np.zeros(size, np.uint32), np.full(size, NO_ENTRY, np.uint32)
    head, start = np.zeros((2, size), np.int64)
    following[where] = [node * graph.inputs for node, _ in graph.entries.values()]
    length[where] = list(map(len, outputs))
    head[where] = np.frombuffer(b"".join(o[:8].ljust(8, b"\0") for o in outputs), "<i8")
    start[where] = np.cumsum(length[where]) - length[where]
    return Automaton(following, length, head, start, np.frombuffer(b"".join(outputs), np.uint8))


class Tables:
    """The automata of a codebook."""

    def __init__(self, book: ListedBook, symbols: int, dtype: type) -> None:
        self.dtype, self.size = dtype, book.size
        decoding, encoding = [], []
        for words in book.words:
            decoding.append([(word, bytes(map(int, bits)), t) for bits, word, t in words])
            # Words of no bits go out with the next word, so that a stream never ends in one.
            forced: tuple[int, ...] = ()
            while not words[0][0]:
                forced, words = forced + words[0][1], book.words[words[0][2]]
            encoding.append(
                [
                    (list(map(int, bits)), np.array(forced + word, dtype).tobytes(), target)
                    for bits, word, target in words
                ]
            )
        self._encoding = _prefix_trees(encoding, 2)
        self.by_symbol = _packed(_prefix_trees(decoding, symbols))
        self.by_bit = _packed(self._encoding)

    @cached_property
    def by_nibble(self) -> Automaton:
        """The encoder again, four bits to a step, for long messages."""
        return _packed(_two_at_a_time(_two_at_a_time(self._encoding)))

    def modulator(self) -> "_Modulator":
        return _Modulator(self)

    def demodulator(self) -> "_Demodulator":
        return _Demodulator(self.by_symbol, self.size.longest_bits)


class _Modulator:
    def __init__(self, tables: Tables) -> None:
        self._tables, self._node = tables, 0
        self._room = _PIECE + 4 * int(tables.by_bit.length.max()) + 8

    @property
    def mid_word(self) -> bool:
        return self._node >= self._tables.size.states

    def feed(self, bits: Bytes) -> Indices:
        pieces = [np.empty(0, np.uint8)]
        if len(bits) >= _LONG_MESSAGE:
            whole = len(bits) // 8 * 8
            packed, bits = np.packbits(bits[:whole]).astype("<u2"), bits[whole:]
            nibbles = (packed >> 4 | (packed & 15) << 8).view(np.uint8)
            pieces += self._drive(self._tables.by_nibble, 16, nibbles)
        pieces += self._drive(self._tables.by_bit, 2, bits)
        return (pieces[1] if len(pieces) == 2 else np.concatenate(pieces)).view(self._tables.dtype)

    def _drive(self, table: Automaton, inputs: int, given: Bytes) -> Iterator[Bytes]:
        run, node = _RUN.pick(len(given)), self._node * inputs
        while len(given):
            out = np.empty(self._room, np.uint8)
            used, written, node = run(table, node, given, out, _PIECE)
            given, self._node = given[used:], int(node) // inputs
            yield out[:written].copy()


class _Demodulator:
    def __init__(self, table: Automaton, longest: int) -> None:
        self._table, self._longest, self._node = table, longest, 0

    def feed(self, symbols: Indices, enough: int) -> tuple[int, Bytes]:
        out = np.empty(enough + self._longest + 8, np.uint8)
        run = _RUN.pick(min(len(symbols), enough))
        used, written, self._node = run(self._table, self._node, symbols, out, enough)
        return used, out[:written]
