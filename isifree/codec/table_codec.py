"""The fast codec for codes small enough to list: both directions are automata."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from isifree._support.arrays import Bytes, Indices
from isifree.codebooks.row_book import RowBook
from isifree.codec.automaton import Automaton, packed, prefix_trees, run, two_at_a_time
from isifree.codec.messages import finish_word
from isifree.codec.sliding_decoder import Place, sliding_decoder

_PIECE = 1 << 20
_LONG_MESSAGE = 1 << 18


class TableCodec:
    """The automata of a codebook."""

    def __init__(self, book: RowBook, symbols: int, dtype: type) -> None:
        self.dtype, self.size = dtype, book.size
        self._book, self._symbols, encoding = book, symbols, []
        for words in book.words:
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
        self._encoding = prefix_trees(encoding, 2)
        self.by_bit = packed(self._encoding)
        self.longest_output = int(self.by_bit.length.max())
        self.padding = self._padding()
        rows_at_once = book.look_ahead.length if book.look_ahead else 1
        self.longest_bits_at_once = rows_at_once * self.size.longest_bits

    def _padding(self) -> int:
        """Zeros that finish any word, and then send as far as the decoder may have to look."""
        if self._book.look_ahead is None:
            return 0
        needed = [[0] * self.size.states]  # from each state, to send 0, 1, 2, ... symbols
        firsts = [words[0] for words in self._book.words]
        for slots in range(1, self._book.look_ahead.length):
            needed.append(
                [
                    max(len(bits) + needed[max(slots - len(word), 0)][target], 1)
                    for bits, word, target in firsts
                ]
            )
        return self.size.longest_bits - 1 + max(needed[-1])

    @cached_property
    def _decoding(self) -> tuple[Automaton, list[Place]]:
        book = self._book
        if book.look_ahead is not None:
            draft, places = sliding_decoder(book.words, book.look_ahead, self._symbols)
            return packed(draft), places
        words = [[(w, bytes(map(int, bits)), t) for bits, w, t in rows] for rows in book.words]
        return packed(prefix_trees(words, self._symbols)), []

    @property
    def by_symbol(self) -> Automaton:
        """The decoder."""
        return self._decoding[0]

    def ending(self, node: int, zeros: int) -> list[int] | None:
        """The rest of a stream whose decoder is at this node, and has read some of the padding.

        None if the symbols that wait there are not those of the padding.
        """
        if not self.padding:
            return []
        state, waiting = self._decoding[1][node // self._symbols]
        modulator = _Modulator(self, state)
        pieces = [modulator.feed(np.zeros(max(self.padding - zeros, 0), np.uint8))]
        rest: list[int] = np.concatenate([*pieces, *finish_word(modulator)]).tolist()
        return rest[len(waiting) :] if tuple(rest[: len(waiting)]) == waiting else None

    @cached_property
    def by_nibble(self) -> Automaton:
        """The encoder again, four bits to a step, for long messages."""
        return packed(two_at_a_time(two_at_a_time(self._encoding)))

    def modulator(self) -> "_Modulator":
        return _Modulator(self)

    def demodulator(self) -> "_Demodulator":
        return _Demodulator(self)


class _Modulator:
    def __init__(self, tables: TableCodec, state: int = 0) -> None:
        self._tables, self._node, self.padding = tables, state, tables.padding
        self._longest = 4 * tables.longest_output

    @property
    def mid_word(self) -> bool:
        return self._node >= self._tables.size.states

    def feed(self, bits: Bytes) -> Indices:
        pieces = [np.empty(0, np.uint8)]
        if len(bits) >= _LONG_MESSAGE:
            whole = len(bits) // 8 * 8
            pairs, bits = np.packbits(bits[:whole]).astype("<u2"), bits[whole:]
            nibbles = (pairs >> 4 | (pairs & 15) << 8).view(np.uint8)
            pieces += self._drive(self._tables.by_nibble, 16, nibbles)
        pieces += self._drive(self._tables.by_bit, 2, bits)
        return (pieces[1] if len(pieces) == 2 else np.concatenate(pieces)).view(self._tables.dtype)

    def _drive(self, table: Automaton, inputs: int, given: Bytes) -> Iterator[Bytes]:
        while len(given):
            used, out, node = run(table, self._node * inputs, given, _PIECE, self._longest)
            given, self._node = given[used:], node // inputs
            yield out.copy()


class _Demodulator:
    def __init__(self, tables: TableCodec) -> None:
        self._tables, self._table, self._node = tables, tables.by_symbol, 0
        self._longest = tables.longest_bits_at_once

    def ending(self, zeros: int) -> list[int] | None:
        return self._tables.ending(self._node, zeros)

    def feed(self, symbols: Indices, enough: int) -> tuple[int, Bytes]:
        used, bits, self._node = run(self._table, self._node, symbols, enough, self._longest)
        return used, bits
