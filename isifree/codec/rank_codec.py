"""The codec for codes too large to list: words are ranked and unranked from the counts.

It works on edge positions, which depend only on the classes. The constraint's walker
translates between those and symbols. The order is that of `isifree.codebooks.word_order`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from isifree._support.arrays import Bytes, Indices, Ints
from isifree._support.jit import Kernel
from isifree.codebooks.count_book import CountBook
from isifree.codec.messages import Demodulator, Modulator
from isifree.constraints.state_graph import Walker

Column = Any  # an int64 array for Numba, or a list where the numbers outgrow 64 bits

_PIECE = 1 << 16


class Columns(NamedTuple):
    """All word orders, flattened. A node's links, groups and exits end where the next's begin."""

    # For each group of words, class by class in the order of their bit strings:
    bits: Column
    first_codeword: Column
    number: Column
    first_rank: Column
    node: Column
    next_group: Column  # the first group of the class in which the words end
    next_root: Column
    # For each node:
    depth: Column
    extended: Column
    first_link: Column
    first_exit: Column
    first_own: Column
    groups: Column  # the groups of each node, by rank
    # For each link, grouped by child:
    link_rank: Column
    parent: Column
    child: Column
    width: Column
    offset: Column
    exit: Column  # the links again, grouped by parent in the order of their edges


def _columns(book: CountBook) -> Columns:
    table = Columns(*([] for _ in Columns._fields))
    nodes = [(index, node) for index, order in book.orders.items() for node in sorted(order.links)]
    number = {key: position for position, key in enumerate(nodes)}
    sizes = np.cumsum([0, *(len(order.action.words) for order in book.orders.values())])
    first_group = dict(zip(book.orders, sizes.tolist(), strict=False))
    for index, order in book.orders.items():
        table.first_codeword.extend(order.first_codewords)
        table.first_rank.extend(order.first_ranks)
        for bits, node, count in order.action.words:
            table.bits.append(bits)
            table.number.append(count)
            table.node.append(number[index, node])
            table.next_group.append(first_group[node.end])
            table.next_root.append(number[node.end, book.orders[node.end].root])
    for index, node in nodes:
        table.depth.append(node.depth)
        table.extended.append(book.orders[index].action.extended.get(node, 0))
        for first_rank, parent, bundle in book.orders[index].links[node]:
            table.link_rank.append(first_rank)
            table.parent.append(number[index, parent])
            table.child.append(number[index, node])
            table.width.append(bundle.width)
            table.offset.append(bundle.offset)
    table.groups.extend(np.argsort(table.node, kind="stable").tolist())
    table.exit.extend(np.lexsort((table.offset, table.parent)).tolist())
    for first, owners in [
        (table.first_link, table.child),
        (table.first_exit, table.parent),
        (table.first_own, table.node),
    ]:
        first.extend(np.searchsorted(np.sort(owners), np.arange(len(nodes) + 1)).tolist())
    return table


def _unrank(
    table: Columns, place: Column, bits: Column, edges: Ints, enough: int
) -> tuple[int, int]:
    """Turn bits into edges. `place` holds the group being tried, and the bits read so far."""
    group, value, length = place[0], place[1], place[2]
    used, written = 0, 0
    while written < enough:
        if length < table.bits[group]:
            if used == len(bits):
                break
            value, length, used = 2 * value + bits[used], length + 1, used + 1
        elif value - table.first_codeword[group] >= table.number[group]:
            group += 1
        elif length == 0 and used == len(bits):  # a word of no bits waits for the next word
            break
        else:
            node, rank = (
                table.node[group],
                table.first_rank[group] + value - table.first_codeword[group],
            )
            depth = table.depth[node]
            for slot in range(depth - 1, -1, -1):
                link = table.first_link[node + 1] - 1
                while table.link_rank[link] > rank:
                    link -= 1
                rank, edge = divmod(rank - table.link_rank[link], table.width[link])
                edges[written + slot] = table.offset[link] + edge
                node = table.parent[link]
            written += depth
            group, value, length = table.next_group[group], 0, 0
    place[0], place[1], place[2] = group, value, length
    return used, written


def _rank(
    table: Columns, place: Column, edges: Column, bits: Bytes, enough: int
) -> tuple[int, int]:
    """Turn edges into bits. `place` holds the node reached and the rank there."""
    node, rank = place[0], place[1]
    used, written = 0, 0
    while used < len(edges) and written < enough:
        position = table.first_exit[node + 1] - 1
        while table.offset[table.exit[position]] > edges[used]:
            position -= 1
        link = table.exit[position]
        rank = table.link_rank[link] + rank * table.width[link] + edges[used] - table.offset[link]
        node = table.child[link]
        if rank >= table.extended[node]:
            group = -1
            for position in range(table.first_own[node], table.first_own[node + 1]):
                if (
                    0
                    <= rank - table.first_rank[table.groups[position]]
                    < table.number[table.groups[position]]
                ):
                    group = table.groups[position]
            if group < 0:
                break
            value = table.first_codeword[group] + rank - table.first_rank[group]
            for shift in range(table.bits[group] - 1, -1, -1):
                bits[written] = value >> shift & 1
                written += 1
            node, rank = table.next_root[group], 0
        used += 1
    place[0], place[1] = node, rank
    return used, written


_UNRANK = Kernel(_unrank, patience=300_000)
_RANK = Kernel(_rank, patience=300_000)


class RankCodec:
    """The codec of a `CountBook`, which never lists its words."""

    def __init__(self, book: CountBook) -> None:
        self._book, self._lists = book, _columns(book)
        most = max(order.most_arrivals for order in book.orders.values())
        self._arrays = None
        if most < 2**62 and book.size.longest_bits < 62:
            self._arrays = Columns(*(np.array(column, dtype=np.int64) for column in self._lists))

    def run(
        self, kernel: Kernel, place: list[int], given: Indices, out: Indices, enough: int
    ) -> tuple[int, int]:
        """Call a kernel on the kind of column that suits it, updating `place`."""
        function = kernel.interpreted if self._arrays is None else kernel.pick(len(given))
        if function is kernel.interpreted:
            return function(self._lists, place, given.tolist(), out, enough)  # type: ignore[no-any-return]
        held = np.array(place, dtype=np.int64)
        result: tuple[int, int] = function(self._arrays, held, given, out, enough)
        place[:] = held.tolist()
        return result

    def modulator(self) -> "_Modulator":
        book = self._book
        return _Modulator(self.run, book.graph.walker(book.start), book.size.longest_word)

    def demodulator(self) -> "_Demodulator":
        book = self._book
        return _Demodulator(self.run, book.graph.walker(book.start), book.size.longest_bits)


class _Modulator(Modulator):
    def __init__(self, run: Callable[..., tuple[int, int]], walker: Walker, longest: int) -> None:
        self._run, self._walker, self._place = run, walker, [0, 0, 0]
        self._edges = np.empty(_PIECE + longest, np.int64)

    @property
    def mid_word(self) -> bool:
        return self._place[2] > 0

    def feed(self, bits: Bytes) -> Indices:
        pieces: list[Indices] = []
        while len(bits) or not pieces:
            used, written = self._run(_UNRANK, self._place, bits[:_PIECE], self._edges, _PIECE)
            pieces.append(self._walker.symbols(self._edges[:written]))
            bits = bits[used:]
        return np.concatenate(pieces)


class _Demodulator(Demodulator):
    def __init__(self, run: Callable[..., tuple[int, int]], walker: Walker, longest: int) -> None:
        self._run, self._walker, self._longest, self._place = run, walker, longest, [0, 0]
        self._ahead: Indices = np.empty(0, np.int64)  # edges of symbols that were not yet used

    def feed(self, symbols: Indices, enough: int) -> tuple[int, Bytes]:
        bits = np.empty(enough + self._longest, np.uint8)
        used = written = 0
        while used < len(symbols) and written < enough:
            if not len(self._ahead):
                self._ahead = self._walker.edges(symbols[used : used + _PIECE])
            ahead = len(self._ahead)
            taken, more = self._run(
                _RANK, self._place, self._ahead, bits[written:], enough - written
            )
            used, written, self._ahead = used + taken, written + more, self._ahead[taken:]
            if ahead == 0 or taken < ahead:
                break
        return used, bits[:written]
