"""Outer codes for frames, on the `reedsolo` library: BCH for lone bits, Reed-Solomon for words.

A binary BCH code is the part of a Reed-Solomon code whose symbols are all 0 or 1, so the library
decodes both. It works on one word at a time in Python. The steps that are linear (parity,
syndromes, and trying every place for a root) are therefore tabulated from it, and run on arrays.
"""

import importlib.util
from functools import cache
from typing import Any

import numpy as np

from isifree._support.arrays import Bytes, Ints
from isifree._support.errors import IsifreeError
from isifree.codec.block_codec import as_bit_rows, as_numbers

MAX_CORRECT = 32
# A primitive polynomial for each size of field, from 3 to 16 bits. Frames depend on these.
_PRIMITIVE = (0xB, 0x13, 0x25, 0x43, 0x89, 0x11D, 0x211, 0x409, 0x805, 0x1053, 0x201B, 0x4443)
_PRIMITIVE_OF = dict(enumerate((*_PRIMITIVE, 0x8003, 0x1100B), start=3))


@cache
def _library(field_bits: int) -> Any:
    """A private copy of reedsolo for one field, as it keeps its tables in global variables."""
    spec = importlib.util.find_spec("reedsolo")
    if spec is None or spec.loader is None:
        raise IsifreeError("error correction needs the package reedsolo; install isifree again")
    library = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(library)
    library.init_tables(_PRIMITIVE_OF[field_bits], 2, field_bits)
    return library


class OuterCode:
    """Corrects any `errors` wrong symbols in `data_bits` bits and their parity.

    With `word_bits` of 1 the symbols are bits. Otherwise each holds a whole number of words.
    """

    def __init__(self, data_bits: int, errors: int, word_bits: int) -> None:
        self.binary, self._errors = word_bits == 1, errors
        for field in range(max(word_bits, 3), 17):
            self.symbol_bits = 1 if self.binary else field
            self._data = -(-data_bits // self.symbol_bits)
            roots = self._roots(field)
            if field % word_bits == 0 and self._data + len(roots) < 2**field:
                break
        else:  # no field holds whole words and is large enough, so words may straddle symbols
            roots = self._roots(field)
        self._field, self._period = field, 2**field - 1
        self.data_bits = self._data * self.symbol_bits
        self.bits = (self._data + len(roots)) * self.symbol_bits
        library = _library(field)
        self._powers, self._logs = (np.array(t, np.int64) for t in (library.gf_exp, library.gf_log))
        generator = [1]
        for root in roots:
            generator = library.gf_poly_mul(generator, [1, library.gf_pow(2, root)])
        self._parity = self._parity_matrix(np.array(generator[1:], np.int64))
        # Symbol i is the coefficient of x^place[i]. Syndrome j is the word's value at 2^j.
        self._places = np.arange(self._data + len(roots))[::-1]
        checks = self._powers[self._places[:, None] * np.arange(1, 2 * errors + 1) % self._period]
        self._syndromes = self._for_each_bit(checks, field)

    def __str__(self) -> str:
        kind = "BCH" if self.binary else f"Reed-Solomon, {self.symbol_bits}-bit symbols"
        return f"{kind}, {self.bits - self.data_bits} parity bits"

    def encode(self, data: Bytes) -> Bytes:
        """Pad each row of bits to whole symbols, and append its parity."""
        data = np.pad(data, ((0, 0), (0, self.data_bits - data.shape[1])))
        return np.hstack([data, _product(data, self._parity)])

    def decode(self, received: Bytes) -> Bytes:
        """Correct each row of bits. One with too many errors is mostly left as it is."""
        corrected, library, width = received.copy(), _library(self._field), self.symbol_bits
        syndromes = as_numbers(_product(received, self._syndromes), self._field)
        for row in np.flatnonzero(syndromes.any(axis=1)):
            syndrome = [0, *syndromes[row].tolist()]
            try:
                locator = library.rs_find_error_locator(syndrome, 2 * self._errors)
            except library.ReedSolomonError:
                continue
            wrong = self._wrong_places(np.array(locator))
            if len(wrong) != len(locator) - 1:
                continue
            if self.binary:
                corrected[row, wrong] ^= 1
            else:
                clean = [0] * len(self._places)
                sizes = library.rs_correct_errata(clean, syndrome, wrong.tolist(), fcr=1)
                corrected[row] ^= as_bit_rows(np.array(sizes, np.int64), width)
        return corrected

    def _roots(self, field: int) -> list[int]:
        """The generator's roots, as exponents. With all their squares, it has binary terms."""
        squarings = range(field if self.binary else 1)
        first = range(1, 2 * self._errors + 1)
        return sorted({(root << n) % (2**field - 1) for root in first for n in squarings})

    def _times(self, a: Ints, b: Ints) -> Ints:
        return np.where((a > 0) & (b > 0), self._powers[self._logs[a] + self._logs[b]], 0)

    def _parity_matrix(self, generator: Ints) -> Any:
        """The parity of each data bit: the remainders of x^n, by long division."""
        remainders = [generator]
        for _ in range(self._data - 1):
            last = remainders[-1]
            remainders.append(np.append(last[1:], 0) ^ self._times(last[:1], generator))
        return self._for_each_bit(np.array(remainders[::-1]), self.symbol_bits)

    def _for_each_bit(self, effects: Ints, width: int) -> Any:
        """From the effect of a 1 in each symbol, a matrix with the effect of each of its bits."""
        values = 1 << np.arange(self.symbol_bits)[::-1, None]
        scaled = self._times(effects[:, None, :], values).reshape(-1, effects.shape[1])
        return as_bit_rows(scaled, width).astype(np.float32)

    def _wrong_places(self, locator: Ints) -> Ints:
        """The symbols at whose place the error locator has a root."""
        degrees = np.flatnonzero(locator[::-1])[:, None]
        exponents = (self._logs[locator[::-1]][degrees] - degrees * self._places) % self._period
        return np.flatnonzero(np.bitwise_xor.reduce(self._powers[exponents]) == 0)


def _product(bits: Bytes, matrix: Any) -> Bytes:
    """A matrix product modulo 2. The sums are small whole numbers, which floats hold exactly."""
    return np.asarray((bits.astype(np.float32) @ matrix).astype(np.int32) & 1, np.uint8)
