"""Streaming encoders and decoders: messages that mark their own end.

A message goes out in blocks, each a 16-bit count and then that many bits. A count of 32768
says that another block follows. The last block is padded to a whole byte and followed by the
CRC-32 of everything before it, then by zeros up to the end of the word. Because the count comes
first, the decoder can release each word's bits at once. A sliding code sends a few more zeros, for
its decoder to look ahead to.
"""

import zlib
from collections.abc import Iterable, Iterator
from typing import Protocol

import numpy as np

from isifree._support.arrays import Bytes, Indices
from isifree._support.errors import IsifreeError, excerpt
from isifree.constraints.state_graph import StateGraph, first_violation
from isifree.constraints.symbols import Alphabet, SymbolError, Symbols

Bits = str | Iterable[int]

BLOCK_BYTES = 4096
_BLOCK_BITS = 8 * BLOCK_BYTES
_BLOCKS_AT_ONCE = 16  # few enough for the unpacked bits to stay in the processor's cache
_NO_BITS = np.empty(0, np.uint8)


class Modulator(Protocol):
    """Turns bits into words, with no framing."""

    padding: int = 0  # zeros after the last bit, so that a decoder that looks ahead can finish

    @property
    def mid_word(self) -> bool:
        """Whether some bits are waiting for the rest of their word."""

    def feed(self, bits: Bytes) -> Indices:
        """Take bits and return the symbols of the words that they complete."""


class Demodulator(Protocol):
    """Turns words into bits, with no framing."""

    def feed(self, symbols: Indices, enough: int) -> tuple[int, Bytes]:
        """Read symbols until they run out, give `enough` bits or leave the code.

        Return the number used and the bits. The next call must begin with the unused ones.
        """

    def ending(self, zeros: int) -> list[int] | None:
        """What is still to come if the message ended `zeros` bits ago, or None if it did not."""
        return []


def as_bits(bits: Bits) -> Bytes:
    """Check bits given as text such as "0110", or as numbers, and return them as an array."""
    if isinstance(bits, str):
        array = np.frombuffer(bits.encode("ascii", "replace"), np.uint8) - np.uint8(ord("0"))
    elif isinstance(bits, np.ndarray):
        array = bits
    elif isinstance(bits, Iterable):
        array = np.array(list(bits), dtype=object)
    else:
        raise IsifreeError(f"expected a sequence of bits, not {excerpt(bits)}")
    if array.ndim != 1:
        raise IsifreeError(f"bits must form one row, not an array of shape {array.shape}")
    if array.dtype != np.uint8 or array.max(initial=0) > 1:
        wrong = (array != 0) & (array != 1)
        if wrong.any():
            raise IsifreeError(f"bit {int(wrong.argmax()) + 1} is neither 0 nor 1")
    return np.require(array, np.uint8, ["C", "W"])


def as_bytes(data: bytes | bytearray | memoryview) -> bytes:
    """Check a message, and return it as bytes."""
    try:
        return data if isinstance(data, bytes) else memoryview(data).tobytes()
    except TypeError:
        hint = "; use text.encode()" if isinstance(data, str) else ""
        raise IsifreeError(f"the message must be bytes, not {type(data).__name__}{hint}") from None


def _whole_bytes(waiting: Bytes, bits: Bytes) -> tuple[bytes, Bytes]:
    """Join two runs of bits, and split them into bytes and the bits left over."""
    bits = np.concatenate([waiting, bits]) if len(waiting) else bits
    whole = len(bits) // 8 * 8
    return np.packbits(bits[:whole]).tobytes(), bits[whole:].copy()


def finish_word(modulator: Modulator) -> list[Indices]:
    """Feed zeros until the word is complete."""
    pieces = []
    while modulator.mid_word:
        pieces.append(modulator.feed(np.zeros(1, np.uint8)))
    return pieces


def finish_stream(modulator: Modulator) -> list[Indices]:
    """Send all that the decoder needs to give the last bit."""
    return [modulator.feed(np.zeros(modulator.padding, np.uint8)), *finish_word(modulator)]


class Encoder:
    """Encodes one message piece by piece, holding less than one block of 4096 bytes."""

    def __init__(self, modulator: Modulator, alphabet: Alphabet) -> None:
        self._modulator, self._alphabet = modulator, alphabet
        self._bytes, self._bits = b"", _NO_BITS
        self._crc, self._finished = 0, False

    def feed(self, data: bytes | bytearray | memoryview) -> Symbols:
        """Take more bytes, and return the symbols that are ready."""
        return self._joined(self._take_bytes(data))

    def feed_bits(self, bits: Bits) -> Symbols:
        """Take more bits, and return the symbols that are ready."""
        return self._joined(self._take_bits(as_bits(bits)))

    def finish(self, data: bytes | bytearray | memoryview = b"") -> Symbols:
        """Take any last bytes, end the message, and return its remaining symbols."""
        pieces = self._take_bytes(data)
        self._finished = True
        count = 8 * len(self._bytes) + len(self._bits)
        pieces.append(
            self._send(count.to_bytes(2) + self._bytes + np.packbits(self._bits).tobytes())
        )
        pieces.append(self._send(self._crc.to_bytes(4)))
        return self._joined(pieces + finish_stream(self._modulator))

    def _take_bytes(self, data: bytes | bytearray | memoryview) -> list[Indices]:
        data = as_bytes(data)
        if len(self._bits):
            return self._take_bits(np.unpackbits(np.frombuffer(data, np.uint8)))
        return self._full_blocks(data)

    def _take_bits(self, bits: Bytes) -> list[Indices]:
        data, self._bits = _whole_bytes(self._bits, bits)
        return self._full_blocks(data)

    def _full_blocks(self, data: bytes) -> list[Indices]:
        if self._finished:
            raise IsifreeError("the message is finished; make a new encoder for the next one")
        data = self._bytes + data
        starts = range(0, len(data) - BLOCK_BYTES + 1, BLOCK_BYTES)
        self._bytes = data[len(starts) * BLOCK_BYTES :]
        header = _BLOCK_BITS.to_bytes(2)
        batches = (starts[i : i + _BLOCKS_AT_ONCE] for i in range(0, len(starts), _BLOCKS_AT_ONCE))
        framed = (b"".join(header + data[s : s + BLOCK_BYTES] for s in batch) for batch in batches)
        return [self._send(batch) for batch in framed]

    def _send(self, framed: bytes) -> Indices:
        self._crc = zlib.crc32(framed, self._crc)
        return self._modulator.feed(np.unpackbits(np.frombuffer(framed, np.uint8)))

    def _joined(self, pieces: list[Indices]) -> Symbols:
        nothing = np.empty(0, self._alphabet.dtype)
        return Symbols(np.concatenate([nothing, *pieces]), self._alphabet.names)


class WordReader:
    """A demodulator that explains its failures, for which it keeps the last d + k symbols."""

    def __init__(self, demodulator: Demodulator, graph: StateGraph, delay: int) -> None:
        self.demodulator, self._graph, self._keep = demodulator, graph, delay + graph.memory
        self.position = 0
        self.recent: list[int] = []

    def read(self, symbols: Indices, enough: int) -> tuple[Indices, Bytes]:
        """Decode until there are `enough` bits, and return the unread symbols and the bits."""
        used, bits = self.demodulator.feed(symbols, enough)
        self.position += used
        self.recent += symbols[max(used - self._keep, 0) : used].tolist()
        del self.recent[: -self._keep]
        if used < len(symbols) and len(bits) < enough:
            symbol = int(symbols[used])
            allowed = first_violation(self._graph, [*self.recent, symbol]) is None
            cause = (
                "leaves the code: no word goes on this way" if allowed else "breaks the constraint"
            )
            raise SymbolError(self.position, f"{self._graph.alphabet[symbol]!r} {cause}")
        return symbols[used:], bits


class Decoder:
    """Decodes one message piece by piece. A bit comes out within d slots of being sent.

    They come before the checksum does, so trust them only once `finish` has returned.
    """

    def __init__(self, reader: WordReader, alphabet: Alphabet) -> None:
        self._reader, self._alphabet = reader, alphabet
        self._field, self._missing = "count", 16  # the field being read, and its bits to come
        self._count = self._crc = 0
        self._odd_bits, self._number, self._as_bytes = _NO_BITS, b"", False
        self._ending: list[int] = []  # the symbols that must follow the checksum
        self._error: IsifreeError | None = None

    @property
    def held(self) -> int:
        """The number of symbols in memory: at most d + k."""
        return len(self._reader.recent)

    def feed(self, symbols: str | Iterable[str]) -> bytes:
        """Take more symbols, and return the bytes that they complete."""
        self._as_bytes = True
        return b"".join(data for _, data in self._decode(symbols))

    def feed_bits(self, symbols: str | Iterable[str]) -> Bytes:
        """Take more symbols, and return the message bits of the words that they complete."""
        return np.concatenate([_NO_BITS, *(bits for bits, _ in self._decode(symbols))])

    def finish(self) -> None:
        """Check that the message is complete."""
        if self._error is not None:
            raise self._error
        if self._field != "end" or self._ending:
            raise IsifreeError(
                f"the stream is cut short or damaged: it stops after symbol "
                f"{self._reader.position}, before the end of the message"
            )
        if self._as_bytes and self._count % 8:
            raise IsifreeError("the message is not a whole number of bytes; decode it as bits")

    def _decode(self, symbols: str | Iterable[str]) -> Iterator[tuple[Bytes, bytes]]:
        """Give the pieces of the message, each as bits and as the bytes that it completes."""
        if self._error is not None:
            raise self._error
        try:
            rest = self._alphabet.indices(symbols, self._reader.position)
            while len(rest):
                if self._field == "end":
                    self._read_ending(rest)
                    break
                # A count always follows a full block, so it can be read in the same call.
                ahead = 16 if self._field == "payload" and self._count == _BLOCK_BITS else 0
                rest, bits = self._reader.read(rest, self._missing + ahead)
                yield from self._deframe(bits)
        except IsifreeError as error:
            self._error = error
            raise

    def _deframe(self, bits: Bytes) -> Iterator[tuple[Bytes, bytes]]:
        while self._field != "end" and (len(bits) or not self._missing):
            part, bits = bits[: self._missing], bits[self._missing :]
            self._missing -= len(part)
            data, self._odd_bits = _whole_bytes(self._odd_bits, part)
            if self._field != "checksum":
                self._crc = zlib.crc32(data, self._crc)
            if self._field == "payload":
                yield part, data
            else:
                self._number += data
            if not self._missing:
                self._field, self._missing = self._next_field()
        if self._field == "end":
            ending = None if bits.any() else self._reader.demodulator.ending(len(bits))
            if ending is None:
                raise self._damage("the padding after the message is not zero")
            self._ending = ending

    def _read_ending(self, symbols: Indices) -> None:
        for symbol in symbols:
            if not self._ending:
                raise SymbolError(
                    self._reader.position, "the stream goes on after the message ends"
                )
            self._reader.position += 1
            if symbol != self._ending.pop(0):
                raise self._damage("the padding after the message is not zero")

    def _next_field(self) -> tuple[str, int]:
        value, self._number = int.from_bytes(self._number), b""
        if self._field == "count":
            if value > _BLOCK_BITS:
                raise self._damage("a block has an impossible length")
            self._count = value
            return "payload", value
        if self._field == "payload":
            return ("count", 16) if self._count == _BLOCK_BITS else ("padding", -self._count % 8)
        if self._field == "padding":
            return "checksum", 32
        if value != self._crc:
            raise self._damage("the checksum does not match")
        return "end", 0

    def _damage(self, sign: str) -> SymbolError:
        cause = f"{sign}, so the stream is damaged at or before here, or is from another code"
        return SymbolError(self._reader.position - 1, cause)
