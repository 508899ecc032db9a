"""Table-driven automata that read a word of a prefix-free set and write its translation."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from isifree._support.arrays import Bytes, Indices, Ints
from isifree._support.errors import IsifreeError
from isifree._support.jit import Kernel

MAX_ENTRIES = 2**24
NO_ENTRY = 2**31


class Draft(NamedTuple):
    """An automaton before packing: entry `node * inputs + input` is (next node, output)."""

    nodes: int
    inputs: int
    entries: dict[int, tuple[int, bytes]]


class Automaton(NamedTuple):
    """Entry `node + input` says where to go and what to write. Nodes are multiples of a stride."""

    following: NDArray[np.uint32]
    length: NDArray[np.uint32]  # bytes to write; NO_ENTRY if no word goes on this way
    head: Ints  # the first eight bytes, packed, which one store writes whatever the length
    start: Ints  # where all the bytes lie in `pool`
    pool: Bytes


def prefix_trees(
    states: Sequence[Iterable[tuple[Sequence[int], bytes, int]]], inputs: int
) -> Draft:
    """Build the trees of the (input, output, next state) words of each state, roots first."""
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
            check_entries(nodes * inputs)
    return Draft(nodes, inputs, entries)


def check_entries(entries: int) -> None:
    """Refuse an automaton that is too large to hold."""
    if entries > MAX_ENTRIES:
        raise IsifreeError(f"the table needs more than {MAX_ENTRIES:,} entries to be run")


def two_at_a_time(draft: Draft) -> Draft:
    """The automaton that takes two steps at once. Every entry must be present."""
    entries = {}
    for entry, (middle, first) in draft.entries.items():
        for item in range(draft.inputs):
            target, second = draft.entries[middle * draft.inputs + item]
            entries[entry * draft.inputs + item] = target, first + second
    return Draft(draft.nodes, draft.inputs**2, entries)


def packed(draft: Draft) -> Automaton:
    """The array form of a draft."""
    size, where = draft.nodes * draft.inputs, np.fromiter(draft.entries, dtype=np.int64)
    outputs = [output for _, output in draft.entries.values()]
    following, length = np.zeros(size, np.uint32), np.full(size, NO_ENTRY, np.uint32)
    head, start = np.zeros((2, size), np.int64)
    following[where] = [node * draft.inputs for node, _ in draft.entries.values()]
    length[where] = list(map(len, outputs))
    head[where] = np.frombuffer(b"".join(o[:8].ljust(8, b"\0") for o in outputs), np.int64)
    start[where] = np.cumsum(length[where]) - length[where]
    return Automaton(following, length, head, start, np.frombuffer(b"".join(outputs), np.uint8))


def run(
    table: Automaton, node: int, given: Indices, enough: int, longest: int
) -> tuple[int, Bytes, int]:
    """Read until the input ends, has no entry, or has given `enough` bytes.

    No entry writes more than `longest`. Return the inputs used, the output and the node reached.
    """
    out = np.empty(enough + longest + 8, np.uint8)
    wide = np.ndarray(len(out) - 7, np.int64, out, strides=(1,))  # eight bytes from each position
    used, written, node = _RUN.pick(min(len(given), enough))(*table, node, given, out, wide, enough)
    return used, out[:written], int(node)


def _run(
    following: NDArray[np.uint32],
    lengths: NDArray[np.uint32],
    heads: Ints,
    starts: Ints,
    pool: Bytes,
    first: int,
    given: Indices,
    out: Bytes,
    wide: Ints,
    enough: int,
) -> tuple[int, Any, Any]:
    node, written = np.uint64(first), np.uint64(0)  # unsigned, so that indexing checks no sign
    for position in range(len(given)):
        entry = node + given[position]
        length = np.uint64(lengths[entry])
        wide[written] = heads[entry]
        if length > 8:
            if length == NO_ENTRY:
                return position, written, node
            for byte in range(8, np.int64(length)):
                out[np.int64(written) + byte] = pool[starts[entry] + byte]
        written += length
        node = np.uint64(following[entry])
        if written >= np.uint64(enough):
            return position + 1, written, node
    return len(given), written, node


_RUN = Kernel(_run, patience=50_000)
