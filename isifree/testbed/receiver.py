"""`receive`: from a recording to a message, or to the raw bits of someone else's experiment."""

import math
import os
import warnings
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from isifree._support.errors import IsifreeError, whole_number
from isifree._support.markov import Ints
from isifree.codec.automaton import Bytes
from isifree.codes.code import Code, has_fixed_rate
from isifree.constraints.base import alphabet_of
from isifree.constraints.symbols import tokens
from isifree.formats import textio
from isifree.link.channels.base import physical
from isifree.link.frame_codec import demodulate_rows, modulate_rows
from isifree.link.frames import FRAME_BITS, Framer
from isifree.link.receivers.sequence import FREE, RESTART, frame_plan
from isifree.link.receivers.trellis import (
    Trellis,
    constraint_trellis,
    molecular_constraint,
    strict_trellis,
)
from isifree.testbed import layout
from isifree.testbed.acquisition import TRAINING_SLOTS, likely_starts, train
from isifree.testbed.layout import Header
from isifree.testbed.reception import Contents, Reception
from isifree.testbed.recording import MAX_SLOTS, Recording, Sampler, read_recording
from isifree.testbed.tracking import Start, follow

MAX_PREAMBLE = 1000
_MISFIT = 3.5  # times the squared error of the data, beyond which a preamble is in doubt
_NOTHING = (
    "no transmission found: nothing in the recording looks like the preamble; if there is one, "
    "check the code, --slot and --time-unit"
)


def receive(
    code: Code,
    recording: Recording | textio.Path,
    *,
    slot: float,
    preamble: str | Iterable[str] | None = None,
    raw_bits: int | None = None,
    frame_bits: int = FRAME_BITS,
    correct: int = 0,
) -> Reception:
    """Find and decode what `transmit` sent, or else `raw_bits` bits after any `preamble`.

    A transmission states its own `frame_bits` and `correct`. These are used only if that is lost.
    """
    types = molecular_constraint(code).types
    whole_number("the types of a testbed", types, 1, layout.MAX_TYPES)
    if (preamble is None) != (raw_bits is None):
        raise IsifreeError("give both a preamble and the number of raw bits, or neither")
    if isinstance(recording, str | os.PathLike):
        recording = read_recording(recording, types)
    if not isinstance(recording, Recording) or recording.readings.shape[1] != types:
        raise IsifreeError(
            f"the code needs a recording with a sensor for each of its {types} types"
        )
    sampler = Sampler(recording, physical("slot", slot))
    if preamble is not None:
        return _raw(code, sampler, slot, preamble, whole_number("raw bits", raw_bits, 1, MAX_SLOTS))
    return _framed(code, sampler, slot, Framer(code, frame_bits, correct), correct)


def _framed(code: Code, sampler: Sampler, slot: float, usual: Framer, correct: int) -> Reception:
    known, trellis = layout.preamble(code).astype(np.int64), strict_trellis(code)
    unframed = np.concatenate([known, [RESTART], np.full(TRAINING_SLOTS, FREE)])
    times = sorted(likely_starts(sampler, slot, trellis.levels[known]))
    found: tuple[Start, Header | None] | None = None
    for time in times:
        start, shown = train(sampler, time, slot, constraint_trellis(code), unframed, len(known))
        if header := _read_header(code, sampler, start, trellis, known):
            found = start, header
            break
        found = found or ((start, None) if shown else None)
    if found is None:
        raise IsifreeError(_NOTHING)
    start, stated = found
    room = _recorded_slots(sampler, start)
    size = usual.frame_bits // 8
    header = stated or Header(size * (room // usual.slots), size, correct, 0)
    framers = [
        (layout.framer_for(code, 8 * n, header.correct), count) for n, count in header.sizes()
    ]
    before = np.append(known, _plan(layout.header_framer(code, header.correct), 1))
    parts = [_plan(framer, min(count, 1 + room // framer.slots)) for framer, count in framers]
    track = follow(sampler, start, trellis, np.concatenate([before, *parts])[:room])
    contents = _contents(track.symbols, len(before), framers, header)
    if stated is None:
        contents = _without_header(contents)
    elif contents.lost and track.edges[-1] > sampler.last:
        contents = replace(contents, cause="the recording ends before the transmission does")
    elif not contents.lost and layout.digest_of(contents.partial) != header.digest:
        cause = "a damaged frame passed its own check, but the message fails that of the whole"
        contents = replace(contents, partial=b"", cause=cause)
    for time in times:
        if stated and not start.time - len(known) * slot < time < track.edges[-1]:
            warnings.warn(f"there seems to be another transmission at {time:.4g} s", stacklevel=3)
    return Reception(None, trellis.levels[track.symbols], contents, track, sampler, slot)


def _recorded_slots(sampler: Sampler, start: Start) -> int:
    """From the start to the end of the recording, with room for a clock that speeds up."""
    return int((sampler.last - start.time) / start.slot * 1.01) + 1


def _plan(framer: Framer, count: int) -> Ints:
    return frame_plan(framer.data_slots, framer.slots, count)


def _read_header(
    code: Code, sampler: Sampler, start: Start, trellis: Trellis, known: Ints
) -> Header | None:
    for corrected in (False, True):
        framer = layout.header_framer(code, corrected)
        track = follow(sampler, start, trellis, np.append(known, _plan(framer, 2)))
        (payload,), (intact,) = framer.unpack(track.symbols[None, len(known) :][:, : framer.slots])
        header = layout.parse_header(payload) if intact else None
        if header and bool(header.correct) == corrected:
            return header
    return None


def _contents(
    symbols: Bytes, first: int, framers: list[tuple[Framer, int]], header: Header
) -> Contents:
    pieces, passed, slots, symbols = [], [], [first], symbols[first:]
    for framer, count in framers:
        present = min(count, len(symbols) // framer.slots + 1)
        own, symbols = np.split(symbols, [present * framer.slots])
        own = np.pad(own, (0, present * framer.slots - len(own)))
        payloads, intact = framer.unpack(own.reshape(present, framer.slots))
        pieces.append(
            (payloads * intact[:, None]).tobytes().ljust(count * payloads.shape[1], b"\0")
        )
        slots += [framer.slots] * count
        passed += intact.tolist() + [False] * (count - present)
    lost = [number for number, intact in enumerate(passed, start=1) if not intact]
    return Contents(
        b"".join(pieces), len(passed), header.frame_bytes, lost, np.cumsum(slots).tolist()
    )


def _without_header(contents: Contents) -> Contents:
    """Nothing says where the message ends, so it is taken to end with its last good frame."""
    frames = max({*range(contents.frames + 1)} - {*contents.lost})
    cause = "the header frame was lost, so the length of the message is unknown"
    lost = [frame for frame in contents.lost if frame < frames]
    partial = contents.partial[: frames * contents.frame_bytes]
    return replace(contents, partial=partial, frames=frames, lost=lost, cause=cause)


def _raw(
    code: Code, sampler: Sampler, slot: float, preamble: str | Iterable[str], count: int
) -> Reception:
    known, trellis = _with_preamble(code, preamble)
    time = likely_starts(sampler, slot, trellis.levels[known])[0]
    size = code.size
    slots = math.ceil(count / size.longest_bits) * size.longest_word
    if not has_fixed_rate(code):  # as many as the least favourable bits could take
        most = (count + code.delay * size.longest_bits) / max(code.worst_case_rate, 1e-3)
        slots = int(min(most + 2 * code.delay, (sampler.last - time) / slot * 1.01 + 1))
    plan = np.concatenate([known, [RESTART], np.full(max(slots - 1, 0), FREE)])
    start, shown = train(sampler, time, slot, trellis, plan, len(known))
    if not shown:
        raise IsifreeError(_NOTHING)
    room = _recorded_slots(sampler, start)
    cut_short = IsifreeError(f"the recording ends before {count} bits have come")
    if min(room - 1, len(plan)) <= len(known):
        raise cut_short
    track = follow(sampler, start, trellis, plan[: 2 * room])
    during, after = (np.mean(e**2) for e in np.split(track.errors[: room - 1], [len(known)]))
    if during > _MISFIT * after + (0.05 * np.abs(track.response).max()) ** 2:
        doubt = "the preamble fits far worse than what follows it; is it the one that was sent?"
        warnings.warn(doubt, stacklevel=3)
    if len(track.symbols) == len(plan):
        bits = demodulate_rows(code, track.symbols[None, len(known) :], count)
        used = len(known) + int(modulate_rows(code, bits, 0)[1][0])
        if used <= len(plan) and track.edges[used - size.longest_word] < sampler.last:
            track = track.first(used)
            return Reception(
                bits[0], trellis.levels[track.symbols], Contents(), track, sampler, slot
            )
    raise cut_short


def _with_preamble(code: Code, preamble: str | Iterable[str]) -> tuple[Ints, Trellis]:
    """A preamble may release types together that the code does not, so it gets its own symbols."""
    trellis, alphabet = strict_trellis(code), alphabet_of(code.constraint)
    names = tokens(preamble) if isinstance(preamble, str) else list(preamble)
    whole_number("the slots of a preamble", len(names), 1, MAX_PREAMBLE)
    numbers, known = {tuple(row): n for n, row in enumerate(trellis.levels.tolist())}, []
    for place, name in enumerate(names):
        try:
            parts = [alphabet.indices([part], place)[0] for part in str(name).split("+")]
        except IsifreeError as error:
            raise IsifreeError(f"the preamble, {error}") from None
        known.append(
            numbers.setdefault(tuple(trellis.levels[parts].sum(axis=0).tolist()), len(numbers))
        )
    whole_number("the symbols of the code and the preamble", len(numbers), 1, 256)
    levels = np.array(list(numbers))
    for kind in np.flatnonzero(~levels[known].any(axis=0))[:1]:
        raise IsifreeError(
            f"the preamble never releases M{kind + 1}, so it cannot show its response"
        )
    return np.array(known), trellis._replace(levels=levels)
