"""The codec of a fixed-rate code: a word's bits are its number in the table."""

import numpy as np

from isifree._support.arrays import Bytes, Indices, Ints
from isifree.codebooks.block_book import BlockBook
from isifree.codec.messages import Demodulator, Modulator


def as_numbers(bits: Bytes, width: int) -> Ints:
    """Read each run of `width` bits along the last axis as a number."""
    grouped = bits.reshape(*bits.shape[:-1], bits.shape[-1] // width, width)
    return np.asarray(grouped @ (1 << np.arange(width - 1, -1, -1)))


def as_bit_rows(numbers: Ints, width: int) -> Bytes:
    """The inverse of `as_numbers`."""
    bits = (numbers[..., None] >> np.arange(width - 1, -1, -1) & 1).astype(np.uint8)
    return bits.reshape(*numbers.shape[:-1], numbers.shape[-1] * width)


class BlockCodec:
    """Makes the modulators and demodulators of a `BlockBook`."""

    def __init__(self, book: BlockBook) -> None:
        self._book = book

    def modulator(self) -> "_Modulator":
        return _Modulator(self._book)

    def demodulator(self) -> "_Demodulator":
        return _Demodulator(self._book)


class _Modulator(Modulator):
    def __init__(self, book: BlockBook) -> None:
        self._book, self._state, self._waiting = book, 0, np.empty(0, np.uint8)

    @property
    def mid_word(self) -> bool:
        return len(self._waiting) > 0

    def feed(self, bits: Bytes) -> Indices:
        book, bits = self._book, np.concatenate([self._waiting, bits])
        bits, self._waiting = np.split(bits, [len(bits) // book.bits * book.bits])
        numbers = as_numbers(bits, book.bits)
        states = np.zeros_like(numbers)
        for position, number in enumerate(numbers if book.size.states > 1 else ()):
            states[position], self._state = self._state, book.next[self._state, number]
        return np.asarray(book.words[states, numbers].ravel())


class _Demodulator(Demodulator):
    def __init__(self, book: BlockBook) -> None:
        self._book, self._state, self._waiting = book, 0, book.words[0, 0, :0]

    def feed(self, symbols: Indices, enough: int) -> tuple[int, Bytes]:
        book, held = self._book, len(self._waiting)
        wanted = -(-enough // book.bits) * book.length
        symbols = np.concatenate([self._waiting, symbols[: wanted - held]])
        words = np.pad(symbols, (0, -len(symbols) % book.length)).reshape(-1, book.length)
        found, used = [np.empty(0, np.int64)], 0
        at_once = 1 if book.size.states > 1 else len(words) + 1
        for start in range(0, len(words), at_once):
            numbers, agreed = book.nearest(self._state, words[start : start + at_once])
            short = np.flatnonzero(agreed < book.length)
            valid = short[0] * book.length + agreed[short[0]] if len(short) else agreed.sum()
            valid = min(int(valid), len(symbols) - used)
            found.append(numbers[: valid // book.length])
            used += valid
            if len(found[-1]) < len(numbers):
                break
            self._state = book.next[self._state, numbers[-1]]
        self._waiting = symbols[used - used % book.length : used]
        return used - held, as_bit_rows(np.concatenate(found), book.bits)
