"""What a transmission holds: a preamble, a header frame, and the message's frames.

docs/formats.md describes it. Nothing here may change without a new version. Version 2 differs only
for fixed-rate tables that were entered by hand, so all other codes still write version 1.
"""

import zlib
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from isifree._support.arrays import Bytes, Ints
from isifree._support.errors import IsifreeError, check_version
from isifree.codes.code import Code, has_long_fixed_words
from isifree.link.correction import MAX_CORRECT
from isifree.link.frames import Framer, noise_bytes
from isifree.link.receivers.trellis import molecular_constraint, release_levels

VERSION = 2
MAX_MESSAGE_BYTES = 2**20 - 1
MAX_TYPES = 8
HEADER_BITS = 56
HEADER_CORRECTS = 2  # if the frames correct any
_FIELDS = (3, 20, 11, 6, 16)  # bits for the version and for each part of a `Header`
_PREAMBLE_DRAWS = 48

framer_for = lru_cache(maxsize=64)(Framer)


class Header(NamedTuple):
    """What a receiver needs to cut a transmission into frames, and to check the whole."""

    length: int  # of the message, in bytes
    frame_bytes: int
    correct: int
    digest: int
    version: int

    def payload(self) -> Bytes:
        values = (self.version, self.length, self.frame_bytes - 1, self.correct, self.digest)
        number = 0
        for value, bits in zip(values, _FIELDS, strict=True):
            number = number << bits | value
        return np.frombuffer(number.to_bytes(HEADER_BITS // 8), np.uint8)[None]

    def sizes(self) -> list[tuple[int, int]]:
        """The bytes in a frame and the number of such frames. The last is as short as it can be."""
        full, rest = divmod(self.length, self.frame_bytes)
        return [(self.frame_bytes, full)] * (full > 0) + [(rest, 1)] * (rest > 0)


def digest_of(message: bytes) -> int:
    """A check on the whole message, independent of the CRC-16 in each frame."""
    return zlib.crc32(message) & 0xFFFF


def parse_header(payload: Bytes) -> Header | None:
    """The header in a frame that passed its check, or None if that was chance."""
    number, values = int.from_bytes(payload.tobytes()), []
    for bits in reversed(_FIELDS):
        number, value = divmod(number, 2**bits)
        values.append(value)
    digest, correct, frame_bytes, length, version = values
    check_version("transmission", version, VERSION)
    sound = version > 0 and correct <= MAX_CORRECT
    return Header(length, frame_bytes + 1, correct, digest, version) if sound else None


def version_for(code: Code) -> int:
    """The oldest version that has this code's frames."""
    return VERSION if has_long_fixed_words(code) and code.method != "fixed-rate" else 1


def header_framer(code: Code, correct: int, framing: int = VERSION) -> Framer:
    return framer_for(code, HEADER_BITS, HEADER_CORRECTS if correct else 0, version=framing)


def symbols_of(code: Code, message: bytes, frame_bits: int, correct: int) -> Bytes:
    """The whole transmission, as positions in the constraint's symbols."""
    if len(message) > MAX_MESSAGE_BYTES:
        raise IsifreeError(f"a message is limited to {MAX_MESSAGE_BYTES:,} bytes")
    pieces, rest = [preamble(code)], np.frombuffer(message, np.uint8)
    frame_bytes = Framer(code, frame_bits, correct).frame_bits // 8
    header = Header(len(message), frame_bytes, correct, digest_of(message), version_for(code))
    batches = [(header_framer(code, correct), header.payload())]
    for size, count in header.sizes():
        payloads, rest = np.split(rest, [size * count])
        batches.append((framer_for(code, 8 * size, correct), payloads.reshape(count, size)))
    for framer, payloads in batches:
        frames = framer.pack(payloads)
        back = framer.unpack(frames)
        if not (back.intact.all() and np.array_equal(back.payloads, payloads)):
            raise IsifreeError(
                "by rare chance a frame of this message fits under none of its masks; "
                "choose other --frame-bits"
            )
        pieces.append(frames.ravel())
    return np.concatenate(pieces)


def preamble(code: Code) -> Bytes:
    """Slots that every transmission begins with: they start with M1, and keep the constraint.

    Of some pseudo-random draws it is the one least like its own shifts, which makes its start
    plain and lets a receiver tell the effects of the types apart.
    """
    constraint, levels = molecular_constraint(code), release_levels(code)
    types = constraint.types
    if types > MAX_TYPES:
        raise IsifreeError(f"a testbed is limited to {MAX_TYPES} types, not {types}")
    memories = np.broadcast_to(constraint.memory, types).tolist()
    slots = 16 * (types + 1) + 4 * max(max(memories) - 1, 0)
    draws = [_draw(row, memories) for row in noise_bytes("preamble", _PREAMBLE_DRAWS, slots)]
    best = min(draws, key=lambda draw: _likeness(draw, types))
    alone = [levels[:, kind] * (np.count_nonzero(levels, axis=1) == 1) for kind in range(types)]
    symbols = np.array([0, *map(np.argmax, alone)], np.uint8)  # each type at its highest level
    return symbols[[*best, *[0] * max(memories)]]


def _draw(numbers: Bytes, memories: list[int]) -> list[int]:
    """In each slot 0 for silence or a type from 1, with equal chances for all that are allowed."""
    drawn = [1]
    for number in numbers[1:].tolist():
        recent = (drawn[len(drawn) - min(memory, len(drawn)) :] for memory in memories)
        allowed = [0] + [kind for kind, past in enumerate(recent, start=1) if kind not in past]
        drawn.append(allowed[number % len(allowed)])
    return drawn


def _likeness(drawn: list[int], types: int) -> tuple[bool, int]:
    """Whether a type is rare, and the squared correlations at all shifts. All is in integers."""
    on: Ints = (np.array(drawn) == np.arange(1, types + 1)[:, None]).astype(np.int64)
    counts = on.sum(axis=1)
    centred, total = on * len(drawn) - counts[:, None], 0
    for i, j in np.ndindex(types, types):
        products = np.correlate(centred[i], centred[j], "full").tolist()
        total += sum(value**2 for value in products) - (i == j) * products[len(drawn) - 1] ** 2
    return bool(counts.min() < 3), total // max(int(counts.min()), 1) ** 2
