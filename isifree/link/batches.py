"""Batches of random frames, sent through a link's channel and its detector."""

import math
from typing import Any

import numpy as np

from isifree._support.arrays import Bytes, Floats, Ints
from isifree.link.channels import arrivals
from isifree.link.channels.measured import Response
from isifree.link.model import Link
from isifree.link.receivers import equaliser, sequence, threshold
from isifree.link.receivers.nearest import to_nearest_words

TRAINING, SCORING = 0, 1  # separate streams of random numbers
_ENOUGH_ERRORS = 200
_PATHS, _DEPTH, _MARGIN = 16, 24, 14.0  # for the sequence detector
_FAINT = 0.02  # of the main tap: an earlier tap that is weaker is not worth following


class Batches:
    """Sends batches of random frames. Each batch begins in silence, so its first are not scored."""

    def __init__(self, link: Link, seed: int) -> None:
        self.link, self.framer, self.trellis, self.seed = link, link.framer, link.trellis, seed
        self.taps = np.trim_zeros(link.response, "b")
        self.taps = np.pad(self.taps, (0, max(link.main_tap + 1 - len(self.taps), 0)))
        self.lag = link.main_tap - (self._lead() if link.detector == "sequence" else 0)
        self.warm_up = math.ceil(len(self.taps) / self.framer.slots)
        # The sequence detector needs the slots that follow the last frame that is scored.
        self.cool_down = math.ceil(equaliser.REACH / self.framer.slots) * (
            link.detector == "sequence"
        )
        self.noise = link.background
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
        counts = self._arrivals(gain * self.trellis.levels[sent.ravel()].astype(float), rng)
        counts = counts[self.lag :][: frames * self.framer.slots]
        return payloads[:frames], sent[:frames], counts.reshape(frames, self.framer.slots, -1)

    def _arrivals(self, levels: Floats, rng: np.random.Generator) -> Any:
        model = arrivals.poisson if self.link.arrivals == "poisson" else arrivals.exact
        counts = np.empty(levels.shape, np.int64)
        for kind, released in enumerate(self.link.release * levels.T):
            background = self.noise + self.truncated * released.mean()
            counts[:, kind] = model(released, self.taps, background, rng)
        return counts

    def fit_thresholds(self, slots: int, longest: int) -> tuple[float, ...]:
        """Fit on so many slots, or on up to `longest` if they show too few errors to judge."""
        if self.link.detector == "sequence":
            return ()
        _, sent, counts = self.transmit(math.ceil(slots / self.framer.slots), 1.0, TRAINING)
        sent = np.ascontiguousarray(sent[:, : self.framer.data_slots])
        found, errors = threshold.fit(self.trellis, counts, sent, self.echo, self.warm_up)
        if 0 < errors < _ENOUGH_ERRORS and slots < longest:
            return self.fit_thresholds(min(2 * slots * _ENOUGH_ERRORS // errors, longest), longest)
        return tuple(found.tolist())

    def detect(self, counts: Ints, thresholds: tuple[float, ...]) -> Bytes:
        framer = self.framer
        if not thresholds:
            return self._most_likely(counts)
        limits, words = np.array(thresholds), self.link.parts.words
        found = threshold.detect(self.trellis, counts, framer.data_slots, limits, self.echo)
        if words is not self.trellis:
            to_nearest_words(words, found, self.link.code.size.longest_word)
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


class MeasuredBatches(Batches):
    """Readings with cross-talk and Gaussian noise, as they were measured.

    The sequence detector sees several bins in a slot, as `testbed.receive` does. The others see
    one sum for each type.
    """

    def __init__(self, link: Link, response: Response, seed: int) -> None:
        super().__init__(link, seed)
        slot, types = link.slot_length, self.trellis.levels.shape[1]
        self.bins = round(response.slot / response.step) if link.detector == "sequence" else 1
        if link.detector == "sequence":
            first = response.onset - min(slot, response.slot) / 4
            self.lag, count = 0, len(self.taps) * self.bins
            taps, self.spread, self.carry = response.in_bins(slot / self.bins, count, first)
        else:
            first = slot * (link.clock.lag - link.main_tap)
            taps, spread, carry = response.as_counts(slot, len(self.taps), first)
            taps, self.spread, self.carry = taps[..., :types], spread[:types], carry[:types]
        self.response = taps[:types]

    def _arrivals(self, levels: Floats, rng: np.random.Generator) -> Any:
        from scipy import signal  # which takes as long to load as all the rest

        readings = np.empty((len(levels) * self.bins, len(self.spread)))
        released = np.zeros(len(readings))
        for sensor, (spread, carry) in enumerate(zip(self.spread, self.carry, strict=True)):
            fresh = rng.normal(0, spread * math.sqrt(1 - carry**2), len(readings))
            readings[:, sensor] = signal.lfilter([1], [1, -carry], fresh)
            for kind, pulses in enumerate(self.response):
                released[:: self.bins] = levels[:, kind]
                readings[:, sensor] += arrivals.convolved(released, pulses[:, sensor])
        if self.link.detector == "sequence":
            return readings.reshape(len(levels), -1)
        raised = readings + 1  # as thresholds are positive
        return np.rint(self.link.release * raised).astype(np.int64)

    def _most_likely(self, counts: Any) -> Bytes:
        def whitened(values: Floats) -> Floats:
            fresh = np.array(values)
            fresh[..., 1:, :] -= self.carry * values[..., :-1, :]
            return np.asarray(fresh / (self.spread * np.sqrt(1 - self.carry**2)))

        frames, slots, channels = counts.shape
        seen = whitened(counts.reshape(-1, len(self.spread))).reshape(-1, channels)
        response = whitened(self.response).reshape(len(self.response), -1, channels)
        plan = sequence.frame_plan(self.framer.data_slots, slots, frames)
        found = equaliser.detect(self.trellis, plan, seen, response, self.trellis.levels[:0])
        return found.reshape(frames, slots)
