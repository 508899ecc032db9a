"""Frames: a fixed payload in a fixed number of slots, so that damage cannot spread.

A frame is the payload and its CRC-16, sent from the code's start state, then gaps to the end of
the frame. A variable-length code needs more slots for some payloads than others. Its frames are
sized to hold three payloads in four, and begin with four bits that pick one of 16 scrambling
masks: the sender takes the first that fits. That fails for about 2 payloads in 10^10, which are
lost like any damaged frame. Between frames lie k guard slots, which keep the constraint.
"""

import binascii
import hashlib
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from isifree._support.errors import IsifreeError, whole_number
from isifree._support.jit import Kernel
from isifree._support.markov import Ints
from isifree.codec.automaton import NO_ENTRY, Automaton, Bytes
from isifree.codes.code import Code, table_codec_of
from isifree.link.receivers.trellis import has_fixed_rate, molecular_constraint, release_levels

FRAME_BITS = 256
MAX_FRAME_BITS = 16_384
_MASK_BITS = 4
_SAMPLE_FRAMES = 2000


class Received(NamedTuple):
    """For each frame: the receiver's best guess at the payload, and whether its CRC matched."""

    payloads: Bytes
    intact: NDArray[np.bool_]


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


def _noise_bytes(label: str, rows: int, columns: int) -> Bytes:
    """Bytes that look random and are the same everywhere."""
    stream = hashlib.shake_128(label.encode()).digest(rows * columns)
    return np.frombuffer(stream, np.uint8).reshape(rows, columns)


def _checksums(payloads: Bytes) -> Bytes:
    values = [binascii.crc_hqx(row.tobytes(), 0xFFFF) for row in payloads]
    return np.array(values, dtype=">u2").view(np.uint8).reshape(-1, 2)


class Framer:
    """Turns payloads of `frame_bits` bits into frames of `slots` symbols, and back.

    Payloads are rows of bytes, and frames rows of positions in the constraint's symbols.

    >>> from isifree import modified_mcsk
    >>> framer = Framer(modified_mcsk(), frame_bits=32)
    >>> frames = framer.pack(np.array([list(b"ping"), list(b"pong")], np.uint8))
    >>> frames[0, 20] = (frames[0, 20] + 1) % 3
    >>> payloads, intact = framer.unpack(frames)
    >>> intact.tolist(), payloads[1].tobytes()
    ([False, True], b'pong')
    """

    def __init__(self, code: Code, frame_bits: int = FRAME_BITS) -> None:
        memory = molecular_constraint(code).memory
        self.frame_bits = whole_number("frame bits", frame_bits, 8, MAX_FRAME_BITS)
        if frame_bits % 8:
            raise IsifreeError(f"frame bits must be a multiple of 8, not {frame_bits}")
        self._code, self._tables = code, table_codec_of(code)
        self._mask_bits = 0 if has_fixed_rate(code) else _MASK_BITS
        self._masks = _noise_bytes("masks", 2**self._mask_bits, frame_bits // 8 + 2)
        sample = _noise_bytes("sample", _SAMPLE_FRAMES, frame_bits // 8)
        needed = self._attempt(np.hstack([sample, _checksums(sample)]), 0, slots=0)[1]
        self.data_slots = int(np.sort(needed)[_SAMPLE_FRAMES * 3 // 4])
        self.slots = self.data_slots + int(np.max(memory))
        released = release_levels(code).sum(axis=1)[self.pack(sample)]
        self.releases = float(released.sum(axis=1).mean())  # in a frame, on average

    @property
    def overhead(self) -> float:
        """The share of a frame's slots beyond what the payload needs at the code's rate."""
        return 1 - self.frame_bits / self._code.rate / self.slots

    def pack(self, payloads: Bytes) -> Bytes:
        """Make a frame of each row of bytes."""
        _check_rows("payloads", payloads, self.frame_bits // 8, 256)
        messages = np.hstack([payloads, _checksums(payloads)])
        frames = np.zeros((len(payloads), self.slots), np.uint8)
        waiting = np.arange(len(payloads))
        for mask in range(len(self._masks)):
            symbols, used = self._attempt(messages[waiting], mask, self.data_slots)
            frames[waiting, : self.data_slots] = symbols
            waiting = waiting[used > self.data_slots]
            if not len(waiting):
                break
        return frames

    def unpack(self, frames: Bytes) -> Received:
        """Decode each row of symbols."""
        _check_rows("frames", frames, self.slots, len(self._code.constraint.symbols))
        bits = np.zeros((len(frames), self._mask_bits + self.frame_bits + 16), np.uint8)
        data = np.ascontiguousarray(frames[:, : self.data_slots])
        _READ.pick(data.size)(self._tables.by_symbol, data, bits)
        masks = bits[:, : self._mask_bits] @ (1 << np.arange(self._mask_bits))
        messages = np.packbits(bits[:, self._mask_bits :], axis=1) ^ self._masks[masks]
        payloads = messages[:, :-2]
        return Received(payloads, np.all(messages[:, -2:] == _checksums(payloads), axis=1))

    def _attempt(self, messages: Bytes, mask: int, slots: int) -> tuple[Bytes, Ints]:
        bits = np.empty((len(messages), self._mask_bits + 8 * messages.shape[1]), np.uint8)
        bits[:, : self._mask_bits] = mask >> np.arange(self._mask_bits) & 1
        bits[:, self._mask_bits :] = np.unpackbits(messages ^ self._masks[mask], axis=1)
        symbols, used = np.zeros((len(bits), slots), np.uint8), np.zeros(len(bits), np.int64)
        _WRITE.pick(bits.size)(self._tables.by_bit, 2 * self._code.size.states, bits, symbols, used)
        return symbols, used


def _check_rows(name: str, rows: Bytes, width: int, values: int) -> None:
    shaped = isinstance(rows, np.ndarray) and rows.dtype == np.uint8 and rows.shape[1:] == (width,)
    if not shaped or int(rows.max(initial=0)) >= values:
        raise IsifreeError(
            f"{name} must be a uint8 array with rows of {width} values below {values}"
        )
