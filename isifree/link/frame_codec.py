"""Many frames through a code at once, each from the start state.

Unlike a message's decoder, this one never gives up: whatever the symbols, it guesses the bits.
"""

import numpy as np

from isifree._support.jit import Kernel
from isifree._support.markov import Ints
from isifree.codec.automaton import NO_ENTRY, Automaton, Bytes
from isifree.codec.block_codec import as_bit_rows, as_numbers
from isifree.codes.code import Code, block_book_of, has_long_fixed_words, table_codec_of


def modulate_rows(code: Code, bits: Bytes, slots: int) -> tuple[Bytes, Ints]:
    """Give the first `slots` symbols for each row of bits, and the slots that it needs in all."""
    symbols, used = np.zeros((len(bits), slots), np.uint8), np.zeros(len(bits), np.int64)
    if not has_long_fixed_words(code):
        table = table_codec_of(code).by_bit
        bits = np.pad(bits, ((0, 0), (0, table_codec_of(code).padding)))
        _WRITE.pick(bits.size)(table, 2 * code.size.states, bits, symbols, used)
        return symbols, used
    book, states = block_book_of(code), used.copy()
    numbers = as_numbers(np.pad(bits, ((0, 0), (0, -bits.shape[1] % book.bits))), book.bits)
    for start, column in zip(range(0, slots, book.length), numbers.T, strict=False):
        symbols[:, start : start + book.length] = book.words[states, column]
        states = book.next[states, column]
    return symbols, used + numbers.shape[1] * book.length


def demodulate_rows(code: Code, symbols: Bytes, count: int) -> Bytes:
    """Give the first `count` bits for each row of symbols."""
    if not has_long_fixed_words(code):
        bits = np.zeros((len(symbols), count), np.uint8)
        table = table_codec_of(code).by_symbol
        _READ.pick(symbols.size)(table, np.ascontiguousarray(symbols), bits)
        return bits
    book, states = block_book_of(code), np.zeros(len(symbols), np.int64)
    numbers = np.zeros((len(symbols), symbols.shape[1] // book.length), np.int64)
    for column, words in zip(numbers.T, np.split(symbols, numbers.shape[1], axis=1), strict=True):
        for state in np.unique(states):
            column[states == state] = book.nearest(state, words[states == state])[0]
        states = book.next[states, column]
    return as_bit_rows(numbers, book.bits)[:, :count]


def _write(table: Automaton, roots: int, bits: Bytes, symbols: Bytes, used: Ints) -> None:
    """Modulate each row. `used` counts the slots that it needs, even if they do not fit."""
    for row in range(len(bits)):
        node, position, slots = np.int64(0), 0, 0
        while position < bits.shape[1] or node >= roots:
            entry = node + (np.int64(bits[row, position]) if position < bits.shape[1] else 0)
            for offset in range(table.length[entry]):
                if slots < symbols.shape[1]:
                    symbols[row, slots] = table.pool[table.start[entry] + offset]
                slots += 1
            node, position = np.int64(table.following[entry]), position + 1
        used[row] = slots


def _read(table: Automaton, symbols: Bytes, bits: Bytes) -> None:
    """Demodulate each row. A symbol that leaves the code counts as the first that does not."""
    for row in range(len(symbols)):
        node, written = np.int64(0), 0
        for slot in range(symbols.shape[1]):
            entry = node + np.int64(symbols[row, slot])
            if table.length[entry] == NO_ENTRY:
                entry = node
                while table.length[entry] == NO_ENTRY:
                    entry += 1
            for offset in range(min(table.length[entry], bits.shape[1] - written)):
                bits[row, written] = table.pool[table.start[entry] + offset]
                written += 1
            node = np.int64(table.following[entry])


_WRITE = Kernel(_write, patience=50_000)
_READ = Kernel(_read, patience=50_000)
