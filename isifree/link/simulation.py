"""Monte Carlo simulation of a link, from payloads through counts and back to payloads."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from isifree._support.errors import whole_number
from isifree._support.markov import Ints
from isifree._support.progress import status_line
from isifree.codec.automaton import Bytes
from isifree.link.channels import arrivals
from isifree.link.estimates import GROUP, Estimate, Tally
from isifree.link.frames import burst_bits
from isifree.link.model import Link
from isifree.link.receivers import sequence, threshold

MAX_BITS = 10_000_000
FRAME_ERRORS = 100
_TRAINING_SLOTS = 200_000
_ENOUGH_ERRORS = 200
_BATCH_COUNTS = 1_000_000  # slots times types, which bounds the memory in use
_PATHS, _DEPTH, _MARGIN = 16, 24, 14.0  # for the sequence detector
_FAINT = 0.02  # of the main tap: an earlier tap that is weaker is not worth following
_TRAINING, _SCORING = 0, 1  # separate streams of random numbers


@dataclass(frozen=True)
class Result:
    """What a simulation measured. Bit errors are counted after decoding, in lost frames too."""

    types: int
    slot: float
    clock_lag: float
    bit_rate: float
    molecules_per_bit: float  # as actually released in this run
    overhead: float
    truncated: float
    thresholds: tuple[float, ...]
    symbol_error_rate: Estimate
    bit_error_rate: Estimate
    frame_error_rate: Estimate
    undetected_frames: int

    @property
    def goodput(self) -> float:
        """Information bits per second in correct frames."""
        return self.bit_rate * (1 - (self.frame_error_rate.value or 0))

    def summary(self) -> dict[str, Any]:
        """The result as plain values, as `isifree simulate --json` prints them."""
        plain: dict[str, Any] = {}
        for name, value in vars(self).items():
            if isinstance(value, Estimate):
                for part, number in value._asdict().items():
                    plain[name if part == "value" else f"{name}_{part}"] = number
            else:
                plain[name] = list(value) if isinstance(value, tuple) else value
        lost = self.frame_error_rate
        low, high = self.bit_rate * (1 - lost.high), self.bit_rate * (1 - lost.low)
        return plain | {"goodput": self.goodput, "goodput_low": low, "goodput_high": high}


class _Bench:
    """Sends batches of random frames. Each batch begins in silence, so its first are not scored."""

    def __init__(self, link: Link, seed: int) -> None:
        self.link, self.framer, self.trellis, self.seed = link, link.framer, link.trellis, seed
        self.taps = np.trim_zeros(link.response, "b")
        self.taps = np.pad(self.taps, (0, max(link.main_tap + 1 - len(self.taps), 0)))
        self.lag = link.main_tap - (self._lead() if link.detector == "sequence" else 0)
        self.warm_up = math.ceil(len(self.taps) / self.framer.slots)
        # The sequence detector needs the slots that follow the last frame that is scored.
        self.cool_down = math.ceil(_DEPTH / self.framer.slots) * (link.detector == "sequence")
        self.noise = link.noise * link.slot_length
        self.truncated = link.truncated * link.channel.beyond(link.slot_length, 0)
        later = link.release * self.taps[self.lag + 1 :]
        self.echo = later if link.detector == "feedback" else later[:0]

    def _lead(self) -> int:
        """How many taps before the main one the sequence detector can follow with its paths."""
        main = self.link.main_tap
        lead = main - int(np.argmax(self.taps >= _FAINT * self.taps[main]))
        return min(lead, int(math.log2(_PATHS / 2) / math.log2(np.diff(self.trellis.first).max())))

    def transmit(self, frames: int, gain: float, *stream: int) -> tuple[Bytes, Bytes, Ints]:
        """Give the payloads, symbols and counts (by frame, slot and type), warm-up included."""
        rng = np.random.default_rng([self.seed, *stream])
        frames += self.warm_up + self.cool_down
        after = math.ceil(self.lag / self.framer.slots)
        shape = frames + after, self.link.frame_bits // 8
        payloads = rng.integers(256, size=shape, dtype=np.uint8)
        sent = self.framer.pack(payloads)
        model = arrivals.poisson if self.link.arrivals == "poisson" else arrivals.exact
        counts = np.empty((frames * self.framer.slots, self.trellis.levels.shape[1]), np.int64)
        for kind, levels in enumerate(self.trellis.levels.T):
            released = (levels * self.link.release * gain)[sent.ravel()]
            background = self.noise + self.truncated * released.mean()
            counts[:, kind] = model(released, self.taps, background, rng)[self.lag :][: len(counts)]
        return payloads[:frames], sent[:frames], counts.reshape(frames, self.framer.slots, -1)

    def fit_thresholds(self, slots: int, longest: int) -> tuple[float, ...]:
        """Fit on so many slots, or on up to `longest` if they show too few errors to judge."""
        if self.link.detector == "sequence":
            return ()
        _, sent, counts = self.transmit(math.ceil(slots / self.framer.slots), 1.0, _TRAINING)
        sent = np.ascontiguousarray(sent[:, : self.framer.data_slots])
        found, errors = threshold.fit(self.trellis, counts, sent, self.echo, self.warm_up)
        if 0 < errors < _ENOUGH_ERRORS and slots < longest:
            return self.fit_thresholds(min(2 * slots * _ENOUGH_ERRORS // errors, longest), longest)
        return tuple(found.tolist())

    def detect(self, counts: Ints, thresholds: tuple[float, ...]) -> Bytes:
        framer = self.framer
        if not thresholds:
            return self._most_likely(counts)
        limits = np.array(thresholds)
        found = threshold.detect(self.trellis, counts, framer.data_slots, limits, self.echo)
        return np.pad(found, ((0, 0), (0, framer.slots - framer.data_slots)))

    def _most_likely(self, counts: Ints) -> Bytes:
        frames, slots, kinds = counts.shape
        release, early = self.link.release, self.taps[: self.lag]
        # What comes before the first tap that is followed, or after the last, is known only on
        # average. Adding its variance to both sides makes the Poisson likelihood as wide as that.
        busy = self.framer.releases / slots / kinds
        variance = release**2 * busy * float(early @ early)
        steady = self.noise + release * busy * (self.truncated + early.sum()) + variance
        response = release * np.eye(kinds)[:, None, :] * self.taps[self.lag :, None]
        rise = int(np.argmax(self.taps.round(12))) - self.lag
        search = sequence.Search(_PATHS, _DEPTH, min(max(rise + 1, 1), 8), _MARGIN, gaussian=False)
        plan = sequence.frame_plan(self.framer.data_slots, slots, frames)
        seen = counts.reshape(-1, kinds) + variance
        found = sequence.detect(self.trellis, plan, seen, response, np.array(steady), search)
        return found.reshape(frames, slots)


def simulate(
    link: Link,
    *,
    seed: int = 0,
    frame_errors: int = FRAME_ERRORS,
    max_bits: int = MAX_BITS,
    progress: bool = False,
) -> Result:
    """Send random frames until `frame_errors` are lost or `max_bits` of payload have gone.

    Thresholds are fitted first, on a separate run. The same seed gives the same result.
    """
    bench = _Bench(link, whole_number("seed", seed, 0))
    whole_number("frame errors", frame_errors, 1)
    budget = GROUP * math.ceil(
        whole_number("max bits", max_bits, 1, 10**15) / link.frame_bits / GROUP
    )
    framer, types = link.framer, bench.trellis.levels.shape[1]
    longest = min(_TRAINING_SLOTS, _BATCH_COUNTS // types)
    thresholds = bench.fit_thresholds(min(20_000, longest), longest)
    burst = min(
        (burst_bits(link.code) or link.frame_bits) * (link.correct + 1), link.frame_bits // 2
    )
    symbols, bits, frames = Tally(framer.data_slots), Tally(link.frame_bits, burst), Tally(1)
    largest = GROUP * max(_BATCH_COUNTS // (types * framer.slots * GROUP), 1)
    undetected = releases = 0
    with status_line("simulating", progress, total=budget) as line:
        while frames.frames < budget and frames.errors < frame_errors:
            size = min(max(frames.frames, 16 * GROUP), largest, budget - frames.frames)
            payloads, sent, counts = bench.transmit(size, link.gain, _SCORING, frames.frames)
            scored = np.s_[bench.warm_up : bench.warm_up + size]
            payloads, sent = payloads[scored], sent[scored]
            detected = bench.detect(counts, thresholds)[scored]
            received = framer.unpack(detected)
            wrong = np.bitwise_count(received.payloads ^ payloads).sum(axis=1, dtype=int)
            symbols.add(np.sum(detected != sent, axis=1))
            bits.add(wrong)
            frames.add(((wrong > 0) | ~received.intact).astype(int))
            undetected += int(np.sum((wrong > 0) & received.intact))
            releases += int(bench.trellis.levels.sum(axis=1)[sent].sum())
            line.set_postfix_str(f"{frames.errors} frames lost", refresh=False)
            line.update(size)
    return Result(
        types=types,
        slot=link.slot_length,
        clock_lag=link.clock_lag,
        bit_rate=link.bits_per_second,
        molecules_per_bit=releases * link.release / (frames.frames * link.frame_bits),
        overhead=framer.overhead,
        truncated=link.truncated,
        thresholds=thresholds,
        symbol_error_rate=symbols.estimate(),
        bit_error_rate=bits.estimate(),
        frame_error_rate=frames.estimate(),
        undetected_frames=undetected,
    )
