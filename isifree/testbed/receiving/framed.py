"""Reading what `transmit` sent: a header that gives the length, and then the message's frames."""

from dataclasses import replace

import numpy as np

from isifree._support.arrays import Bytes, Ints
from isifree.codes.code import Code, has_long_fixed_words
from isifree.link.frames import Framer
from isifree.link.receivers.sequence import frame_plan, free_plan
from isifree.link.receivers.trellis import constraint_trellis, strict_trellis
from isifree.testbed import layout
from isifree.testbed.layout import Header
from isifree.testbed.receiving.diagnosis import likely_cause, missing_quiet
from isifree.testbed.receiving.reception import Contents, Detection, Reception
from isifree.testbed.receiving.sampler import Sampler
from isifree.testbed.receiving.start import Start
from isifree.testbed.receiving.tracking import follow, relearn, train

_UNFRAMED_SLOTS = (0, 64, 128, 256)  # learned from in turn, until the header can be read; tuned


class FramedReader:
    """`frame_bits` and `correct` are those to assume if a header is lost."""

    def __init__(self, code: Code, frame_bits: int, correct: int) -> None:
        self.code, self.trellis = code, strict_trellis(code)
        self.usual, self.correct = Framer(code, frame_bits, correct), correct
        self.preamble = layout.preamble(code).astype(np.int64)
        self.least_slots = len(self.preamble) + layout.header_framer(code, 0).slots
        framings = [layout.VERSION, 1] if has_long_fixed_words(code) else [layout.VERSION]
        self.header_kinds = [(framing, fixes) for framing in framings for fixes in (False, True)]

    def detect(self, sampler: Sampler, found: Start) -> Detection:
        """Read the header that follows a preamble."""
        start, anything = found, constraint_trellis(self.code)
        for slots in _UNFRAMED_SLOTS:
            if slots:
                start = relearn(sampler, start, anything, free_plan(self.preamble, slots))
            for framing, corrected in self.header_kinds:
                if header := self._header(sampler, start, framing, corrected):
                    frames = self._frames(header, framing)
                    slots = len(self.preamble) + sum(framer.slots * n for framer, n in frames)
                    return Detection(start, found, slots, header, framing)
        return Detection(start, found, self.least_slots, None)

    def read(
        self, sampler: Sampler, detection: Detection, detections: list[Detection]
    ) -> Reception:
        """Decide all the frames, and check them."""
        later = [each.start.time for each in detections if each.start.time > detection.start.time]
        room = sampler.slots_after(detection.start.time, detection.start.slot)
        if later and not detection.header:
            room = max(int((later[0] - detection.start.time) / detection.start.slot), 1)
        size = self.usual.frame_bits // 8
        assumed = Header(size * (room // self.usual.slots), size, self.correct, 0, layout.VERSION)
        header = detection.header or assumed
        frames = self._frames(header, detection.framing)
        parts = [_plan(framer, min(count, 1 + room // framer.slots)) for framer, count in frames]
        plan = np.concatenate([self.preamble, *parts])[:room]
        before = len(self.preamble) + len(parts[0])
        start = train(sampler, detection.start, self.trellis, plan, before)
        track = follow(sampler, start, self.trellis, plan)
        contents = _contents(track.symbols, before, frames[1:], header)
        cause = likely_cause(sampler, detection.first, track)
        short_lead = missing_quiet(sampler, detection.first)
        if detection.header is None:
            contents = _without_header(contents, detection.span.start, cause)
        elif contents.lost and track.edges[-1] > sampler.last:
            contents = replace(contents, cause="the recording ends before the transmission does")
        elif 2 * len(contents.lost) > contents.frames or (contents.lost and short_lead):
            contents = replace(contents, cause=cause)
        elif not contents.lost and layout.digest_of(contents.partial) != header.digest:
            cause = "a damaged frame passed its own check, but the message fails that of the whole"
            contents = replace(contents, partial=b"", cause=cause)
        levels, spans = self.trellis.levels[track.symbols], [each.span for each in detections]
        return Reception(None, levels, None, spans, contents, start, track, sampler)

    def _header(
        self, sampler: Sampler, start: Start, framing: int, corrected: bool
    ) -> Header | None:
        framer = layout.header_framer(self.code, corrected, framing)
        plan = np.append(self.preamble, _plan(framer, 1))
        symbols = follow(sampler, start, self.trellis, plan).symbols
        (payload,), (intact,) = framer.unpack(symbols[None, len(self.preamble) :])
        header = layout.parse_header(payload) if intact else None
        return header if header and bool(header.correct) == corrected else None

    def _frames(self, header: Header, framing: int) -> list[tuple[Framer, int]]:
        """Each size of frame in turn, the header's first, and how many there are of it."""
        frames = [(layout.header_framer(self.code, header.correct, framing), 1)]
        for size, count in header.sizes():
            frames.append(
                (layout.framer_for(self.code, 8 * size, header.correct, version=framing), count)
            )
        return frames


def _contents(
    symbols: Bytes, first: int, frames: list[tuple[Framer, int]], header: Header
) -> Contents:
    pieces, passed, slots, symbols = [], [], [first], symbols[first:]
    for framer, count in frames:
        present = min(count, len(symbols) // framer.slots + 1)
        sent, symbols = np.split(symbols, [present * framer.slots])
        sent = np.pad(sent, (0, present * framer.slots - len(sent)))
        payloads, intact = framer.unpack(sent.reshape(present, framer.slots))
        good = (payloads * intact[:, None]).tobytes()
        pieces.append(good.ljust(count * payloads.shape[1], b"\0"))
        slots += [framer.slots] * count
        passed += intact.tolist() + [False] * (count - present)
    lost = [number for number, intact in enumerate(passed, start=1) if not intact]
    edges = np.cumsum(slots).tolist()
    return Contents(b"".join(pieces), len(passed), header.frame_bytes, lost, edges)


def _plan(framer: Framer, count: int) -> Ints:
    return frame_plan(framer.data_slots, framer.slots, count)


def _without_header(contents: Contents, time: float, cause: str) -> Contents:
    """Nothing says where the message ends, so it is taken to end with its last good frame."""
    frames = max({*range(contents.frames + 1)} - {*contents.lost})
    why = "so the length of the message is unknown" if frames else f"and so was all else: {cause}"
    lost = [frame for frame in contents.lost if frame < frames]
    partial = contents.partial[: frames * contents.frame_bytes]
    cause = f"there is a preamble at {time:.6g} s, but the header frame was lost, {why}"
    return replace(contents, partial=partial, frames=frames, lost=lost, cause=cause)
