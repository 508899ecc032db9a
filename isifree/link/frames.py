"""Frames: a fixed payload in a fixed number of slots, so that damage cannot spread.

A frame is the payload, its CRC-16 and any parity, sent from the code's start state. Then come k
silent slots, unless the code's words can follow one another in any order.

A variable-length code needs more slots for some payloads than others. Its frames are sized to
hold three payloads in four, and begin with four bits that pick one of 16 scrambling masks: the
sender takes the first that fits. If none does, the last is sent cut short. That costs bits from
the end of the frame, and the receiver knows such a frame by making it again from its payload.
"""

import binascii
import hashlib
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from isifree._support.arrays import Bytes, Ints
from isifree._support.errors import IsifreeError, whole_number
from isifree.codes.code import Code, has_fixed_rate, has_long_fixed_words
from isifree.link.correction import MAX_CORRECT, OuterCode
from isifree.link.frame_codec import frames_of
from isifree.link.receivers.trellis import molecular_constraint, release_levels

VERSION = 2
FRAME_BITS = 256
MAX_FRAME_BITS = 16_384
CHECK_BITS = 16
_MASK_BITS = 4
_SAMPLE_FRAMES = 2000


class Received(NamedTuple):
    """For each frame: the receiver's best guess at the payload, and whether its CRC matched."""

    payloads: Bytes
    intact: NDArray[np.bool_]


def noise_bytes(label: str, rows: int, columns: int) -> Bytes:
    """Bytes that look random and are the same everywhere."""
    stream = hashlib.shake_128(label.encode()).digest(rows * columns)
    return np.frombuffer(stream, np.uint8).reshape(rows, columns)


def _checksums(payloads: Bytes) -> Bytes:
    values = [binascii.crc_hqx(row.tobytes(), 0xFFFF) for row in payloads]
    return np.array(values, dtype=">u2").view(np.uint8).reshape(-1, 2)


class Framer:
    """Turns payloads of `frame_bits` bits into frames of `slots` symbols, and back.

    Payloads are rows of bytes, and frames rows of positions in the constraint's symbols. An outer
    code corrects up to `correct` errors in a frame: bits or whole words, whichever suits the code.
    `version=1` gives masks to a fixed-rate table of long words too, as transmissions of that
    version did unless the table came from `design`.

    >>> from isifree import modified_mcsk
    >>> framer = Framer(modified_mcsk(), frame_bits=32)
    >>> frames = framer.pack(np.array([list(b"ping"), list(b"pong")], np.uint8))
    >>> frames[0, 20] = (frames[0, 20] + 1) % 3
    >>> payloads, intact = framer.unpack(frames)
    >>> intact.tolist(), payloads[1].tobytes()
    ([False, True], b'pong')
    """

    def __init__(
        self, code: Code, frame_bits: int = FRAME_BITS, correct: int = 0, *, version: int = VERSION
    ) -> None:
        memory = int(np.max(molecular_constraint(code).memory))
        self.frame_bits = whole_number("frame bits", frame_bits, 8, MAX_FRAME_BITS)
        if frame_bits % 8:
            raise IsifreeError(f"frame bits must be a multiple of 8, not {frame_bits}")
        self.code, self.outer, self._bits = code, None, frame_bits + CHECK_BITS
        if whole_number("correct", correct, 0, MAX_CORRECT):
            self.outer = OuterCode(self._bits, correct, burst_bits(code) or 8)
            self._bits = self.outer.bits
        fixed = has_fixed_rate(code)
        if whole_number("version", version, 1, VERSION) == 1 and has_long_fixed_words(code):
            fixed = False
        self.mask_bits = 0 if fixed else _MASK_BITS
        self.masks = noise_bytes("masks", 2**self.mask_bits, -(-self._bits // 8))
        sample = noise_bytes("sample", _SAMPLE_FRAMES, frame_bits // 8)
        needed = self._attempt(self._protected(sample), 0, slots=0)[1]
        self.data_slots = int(np.sort(needed)[_SAMPLE_FRAMES * 3 // 4])
        self.slots = self.data_slots + (0 if fixed and code.size.states == 1 else memory)
        released = release_levels(code).sum(axis=1)[self.pack(sample)]
        self.releases = float(released.sum(axis=1).mean())  # in a frame, on average

    @property
    def overhead(self) -> float:
        """The share of a frame's slots beyond what the payload needs at the code's rate."""
        return 1 - self.frame_bits / self.code.rate / self.slots

    def pack(self, payloads: Bytes) -> Bytes:
        """Make a frame of each row of bytes."""
        _check_rows("payloads", payloads, self.frame_bits // 8, 256)
        messages = self._protected(payloads)
        frames = np.zeros((len(payloads), self.slots), np.uint8)
        waiting = np.arange(len(payloads))
        for mask in range(len(self.masks)):
            symbols, used = self._attempt(messages[waiting], mask, self.data_slots)
            frames[waiting, : self.data_slots] = symbols
            waiting = waiting[used > self.data_slots]
            if not len(waiting):
                break
        return frames

    def unpack(self, frames: Bytes) -> Received:
        """Decode each row of symbols."""
        _check_rows("frames", frames, self.slots, len(self.code.constraint.symbols))
        bits = frames_of(self.code).demodulate(
            frames[:, : self.data_slots], self.mask_bits + self._bits
        )
        masks = bits[:, : self.mask_bits] @ (1 << np.arange(self.mask_bits))
        messages = np.packbits(bits[:, self.mask_bits :], axis=1) ^ self.masks[masks]
        if self.outer is not None:
            bits = np.unpackbits(messages, axis=1, count=self._bits)
            messages = np.packbits(self.outer.decode(bits), axis=1)
        payloads, checks, _ = np.split(messages, self.frame_bits // 8 + np.array([0, 2]), axis=1)
        intact = np.all(checks == _checksums(payloads), axis=1)
        cut = np.flatnonzero(~intact & (masks == 2**_MASK_BITS - 1))
        intact[cut] = np.all(self.pack(payloads[cut]) == frames[cut], axis=1)
        return Received(payloads, intact)

    def _protected(self, payloads: Bytes) -> Bytes:
        messages = np.hstack([payloads, _checksums(payloads)])
        if self.outer is None:
            return messages
        return np.packbits(self.outer.encode(np.unpackbits(messages, axis=1)), axis=1)

    def _attempt(self, messages: Bytes, mask: int, slots: int) -> tuple[Bytes, Ints]:
        bits = np.empty((len(messages), self.mask_bits + self._bits), np.uint8)
        bits[:, : self.mask_bits] = mask >> np.arange(self.mask_bits) & 1
        masked = messages ^ self.masks[mask]
        bits[:, self.mask_bits :] = np.unpackbits(masked, axis=1, count=self._bits)
        return frames_of(self.code).modulate(bits, slots)


def burst_bits(code: Code) -> int | None:
    """The bits that one wrong release can spoil, or None if it can shift all later ones."""
    if not has_fixed_rate(code):
        return None
    independent = molecular_constraint(code).simultaneous and code.size.longest_word == 1
    return 1 if independent else code.size.longest_bits


def _check_rows(name: str, rows: Bytes, width: int, values: int) -> None:
    shaped = isinstance(rows, np.ndarray) and rows.dtype == np.uint8 and rows.shape[1:] == (width,)
    if not shaped or int(rows.max(initial=0)) >= values:
        raise IsifreeError(
            f"{name} must be a uint8 array with rows of {width} values below {values}"
        )
