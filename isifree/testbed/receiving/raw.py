"""Reading someone else's experiment: any preamble, and then bits that have no check."""

import math
import warnings
from collections.abc import Iterable

import numpy as np

from isifree._support.arrays import Ints
from isifree._support.errors import IsifreeError, whole_number
from isifree.codes.code import Code, has_fixed_rate
from isifree.constraints.base import alphabet_of
from isifree.constraints.symbols import tokens
from isifree.link.frame_codec import frames_of
from isifree.link.receivers.sequence import free_plan
from isifree.link.receivers.trellis import Trellis, strict_trellis
from isifree.testbed.receiving.block import BLOCK
from isifree.testbed.receiving.diagnosis import likely_cause, missing_quiet, replayed
from isifree.testbed.receiving.reception import Contents, Detection, Reception
from isifree.testbed.receiving.sampler import Sampler
from isifree.testbed.receiving.start import Start
from isifree.testbed.receiving.tracking import Track, follow, train
from isifree.testbed.recording import MAX_SLOTS

MAX_PREAMBLE = 1000
_HIGH_ERROR_RATE = 0.01  # an error in a hundred bits, the length of a typical experiment; derived
_MISFIT = 3.5  # times the data's squared error: more than luck gives in a few dozen slots; tuned
_SLIP_CHANCE = 0.5  # where a rival clock came close; how close says little; tuned
_REPLAYED_BITS = 3000  # enough to show an error rate of 0.01 to within a fifth; derived


class RawReader:
    """Reads `count` bits after the preamble."""

    def __init__(self, code: Code, preamble: str | Iterable[str], count: int) -> None:
        self.code = code
        self.count = whole_number("raw bits", count, 1, MAX_SLOTS)
        self.preamble, self.trellis = _with_preamble(code, preamble)
        self.least_slots = len(self.preamble) + math.ceil(count / code.rate)

    def detect(self, sampler: Sampler, found: Start) -> Detection:
        """No header follows the preamble, so the length is that of average bits."""
        return Detection(found, found, self.least_slots, None)

    def read(
        self, sampler: Sampler, detection: Detection, detections: list[Detection]
    ) -> Reception:
        """Decide the bits, and estimate how many are wrong."""
        known, start = len(self.preamble), detection.start
        room = sampler.slots_after(start.time, start.slot)
        cut_short = IsifreeError(
            f"there is a preamble at {detection.span.start:.6g} s, but the recording ends before "
            f"{self.count} bits have come"
        )
        plan = self._plan(room)
        if room <= known or len(plan) > 2 * room:
            raise cut_short
        start = train(sampler, start, self.trellis, plan[: self.least_slots], known)
        track = follow(sampler, start, self.trellis, plan)
        codec = frames_of(self.code)
        bits = codec.demodulate(track.symbols[None, known:], self.count)
        used = known + int(codec.modulate(bits, 0)[1][0])
        if used > len(plan) or track.edges[used - self.code.size.longest_word] > sampler.last:
            raise cut_short
        repeats = min(math.ceil(_REPLAYED_BITS / self.count), 100)
        again = replayed(track, self.trellis, plan, np.s_[known:used], repeats)
        rate = float(np.mean(codec.demodulate(again[:, known:], self.count) != bits))
        track = track.first(used)
        if track.contested is not None:
            at_risk = np.clip((used - track.contested + BLOCK) / (used - known), 0, 1)
            chance = _SLIP_CHANCE if track.strays_from(sampler.slot) else _SLIP_CHANCE / 5
            rate += (0.5 - min(rate, 0.5)) * chance * float(at_risk)
        self._warn_of_doubts(sampler, detection, track, rate)
        levels, spans = self.trellis.levels[track.symbols], [each.span for each in detections]
        return Reception(bits[0], levels, rate, spans, Contents(), start, track, sampler)

    def _plan(self, room: int) -> Ints:
        code, size = self.code, self.code.size
        slots = math.ceil(self.count / size.longest_bits) * size.longest_word
        if not has_fixed_rate(code):  # as many as the least favourable bits could take
            most = (self.count + code.delay * size.longest_bits) / max(code.worst_case_rate, 1e-3)
            slots = int(min(most + 2 * code.delay, room))
        return free_plan(self.preamble, slots)

    def _warn_of_doubts(
        self, sampler: Sampler, detection: Detection, track: Track, rate: float
    ) -> None:
        squares = track.model.whitened(track.errors) ** 2
        during, after = (part.mean() for part in np.split(squares, [len(self.preamble)]))
        if rate >= _HIGH_ERROR_RATE:
            cause = likely_cause(sampler, detection.first, track)
            warnings.warn(f"about {rate:.0%} of the bits may be wrong: {cause}", stacklevel=4)
        elif missing := missing_quiet(sampler, detection.first):
            warnings.warn(missing, stacklevel=4)
        elif during > _MISFIT * after:
            doubt = "the preamble fits far worse than what follows it; is it the one that was sent?"
            warnings.warn(doubt, stacklevel=4)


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
        released = tuple(trellis.levels[parts].sum(axis=0).tolist())
        known.append(numbers.setdefault(released, len(numbers)))
    whole_number("the symbols of the code and the preamble", len(numbers), 1, 256)
    levels = np.array(list(numbers))
    missing = np.flatnonzero(~levels[known].any(axis=0))
    if len(missing):
        raise IsifreeError(
            f"the preamble never releases M{missing[0] + 1}, so it cannot show its response"
        )
    return np.array(known), trellis._replace(levels=levels)
