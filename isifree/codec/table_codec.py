"""The fast codec for codes small enough to list: both directions are automata."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from isifree.codebooks.row_book import RowBook
from isifree.codec.automaton import Automaton, Bytes, packed, prefix_trees, run, two_at_a_time
from isifree.constraints.symbols import Indices

_PIECE = 1 << 20
_LONG_MESSAGE = 1 << 18


class TableCodec:
    """The automata of a codebook."""

    def __init__(self, book: RowBook, symbols: int, dtype: type) -> None:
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
        self._encoding = prefix_trees(encoding, 2)
        self.by_symbol = packed(prefix_trees(decoding, symbols))
        self.by_bit = packed(self._encoding)
        self.longest_output = int(self.by_bit.length.max())

    @cached_property
    def by_nibble(self) -> Automaton:
        """The encoder again, four bits to a step, for long messages."""
        return packed(two_at_a_time(two_at_a_time(self._encoding)))

    def modulator(self) -> "_Modulator":
        return _Modulator(self)

    def demodulator(self) -> "_Demodulator":
        return _Demodulator(self.by_symbol, self.size.longest_bits)


class _Modulator:
    def __init__(self, tables: TableCodec) -> None:
        self._tables, self._node = tables, 0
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
    def __init__(self, table: Automaton, longest: int) -> None:
        self._table, self._longest, self._node = table, longest, 0

    def feed(self, symbols: Indices, enough: int) -> tuple[int, Bytes]:
        used, bits, self._node = run(self._table, self._node, symbols, enough, self._longest)
        return used, bits
