"""A channel from a measured pulse."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from isifree._support.errors import IsifreeError, finite_number, positive
from isifree._support.markov import Floats
from isifree.formats import textio
from isifree.formats.log_file import read_series
from isifree.link.channels.base import Channel

MIN_SAMPLES = 10
_ONSET = 0.02  # of the peak: lower than this, the pulse has not begun or has died away
_SECOND_RISE = 0.2
_UNITS = {"ms": 1e-3, "msec": 1e-3, "us": 1e-6, "\u03bcs": 1e-6, "min": 60.0, "h": 3600.0}
_UNITS |= {"milliseconds": 1e-3, "microseconds": 1e-6, "minutes": 60.0, "hours": 3600.0}


@dataclass(frozen=True, eq=False)
class Pulse(Channel):
    """A measured response to one release, the reading taken as proportional to the arrival rate.

    The `baseline` is subtracted, and the first slot begins at the `dead_time`. Only the samples
    within `window`, (start, end) in seconds, are used. A reading has no absolute scale, so
    `capture` says what fraction of a release the whole pulse stands for.
    """

    times: Sequence[float] | Floats
    readings: Sequence[float] | Floats
    window: tuple[float, float] | None = None
    capture: float = 1.0

    def __post_init__(self) -> None:
        times, readings = np.asarray(self.times, float), np.asarray(self.readings, float)
        if times.ndim != 1 or times.shape != readings.shape:
            raise IsifreeError("a pulse needs one reading for each time")
        if not np.all(np.abs([times, readings]) < 1e100):
            raise IsifreeError("the times and readings of a pulse must be finite")
        if np.any(np.diff(times) <= 0) or np.any(times < 0):
            raise IsifreeError("the times of a pulse must rise, and must not be negative")
        if positive("capture", self.capture) > 1:
            raise IsifreeError(f"capture is a fraction, so at most 1, not {self.capture:g}")
        if self.window is not None:
            start, end = (finite_number("each end of the window", t) for t in self.window)
            if not 0 <= start < end:
                raise IsifreeError(f"the window {start:g} to {end:g} s must run forwards from 0 on")
            kept = (start <= times) & (times <= end)
            times, readings = times[kept], readings[kept]
        if len(times) < MIN_SAMPLES:
            where = "" if self.window is None else " in the window"
            raise IsifreeError(
                f"a pulse needs {MIN_SAMPLES} samples or more{where}, not {len(times)}"
            )
        vars(self).update(times=times, readings=readings)
        for caveat in self.caveats:
            warnings.warn(caveat, stacklevel=3)

    @cached_property
    def _onset(self) -> tuple[int, float]:
        """The last sample before the rise, and the median reading up to there."""
        readings = np.asarray(self.readings)
        peak = int(readings.argmax())
        quiet = readings[: peak + 1].min(keepdims=True)
        steps = np.diff(readings)
        noise = 1.05 * float(np.median(np.abs(np.diff(steps)))) / 1.73  # from second differences
        for _ in range(5):
            baseline = float(np.median(quiet))
            height = readings[peak] - baseline
            if peak == 0 or height <= 7 * noise:
                raise IsifreeError(
                    "no pulse found: the readings must start at their baseline, then rise "
                    "clearly above their noise"
                )
            risen = int(np.argmax(readings > baseline + max(height / 4, 6 * noise)))
            low = np.flatnonzero(readings[:risen] <= baseline + max(_ONSET * height, 2 * noise))
            quiet = readings[: low[-1] + 1] if len(low) else readings[:1]
        return len(quiet) - 1, baseline

    @property
    def baseline(self) -> float:
        """The reading before the pulse arrives."""
        return self._onset[1]

    @property
    def dead_time(self) -> float:
        """The time at which the pulse begins to rise, on the clock of the measurement."""
        return float(self.times[self._onset[0]])

    @cached_property
    def _signal(self) -> tuple[Floats, Floats]:
        first = self._onset[0]
        return np.array(self.times[first:]), np.array(self.readings[first:]) - self.baseline

    @cached_property
    def caveats(self) -> list[str]:
        """Reasons to doubt the taps. Each is also issued as a warning."""
        times, signal = self._signal
        width = max(len(signal) // 50, 1)
        tail = (
            np.convolve(signal[signal.argmax() :], np.ones(width), "valid") / width / signal.max()
        )
        found = []
        if tail[-1] > _ONSET:
            found.append(
                f"the tail has not died away: at {times[-1]:.4g} s it is still {tail[-1]:.0%} of "
                f"the peak, so the taps understate the interference"
            )
        rise = tail - np.minimum.accumulate(tail)
        if rise.max() > _SECOND_RISE:
            low = min(signal.argmax() + tail[: rise.argmax()].argmin() + width // 2, len(times) - 1)
            found.append(
                f"the reading rises again after {times[low]:.3g} s; "
                f"if that is drift, end the window there"
            )
        return found

    @cached_property
    def _arrived(self) -> Floats:
        """The share of the pulse's area up to each sample.

        Noise below the baseline is integrated as it is: cutting it off would add a false tail.
        """
        times, signal = self._signal
        area = np.cumsum([0, *(np.diff(times) * (signal[1:] + signal[:-1]) / 2)])
        area = np.maximum.accumulate(area)
        if not area[-1] > 0:
            raise IsifreeError("no pulse found: the readings have no area above their baseline")
        return np.asarray(area / area[-1])

    def _after(self, slot: float, slots: Floats) -> Floats:
        arrived = np.interp(self.dead_time + slot * slots, self._signal[0], self._arrived)
        return np.asarray(self.capture * (1 - arrived))

    @property
    def time_scale(self) -> float:
        return float(np.interp(0.1, self._arrived, self._signal[0])) - self.dead_time


def read_pulse(
    path: textio.Path, *, window: tuple[float, float] | None = None, capture: float = 1.0
) -> Pulse:
    """Read a CSV of time and reading. Times are in seconds, unless the heading says otherwise."""
    with textio.blaming(path):
        heading, times, readings = read_series(path)
        units = [_UNITS[word] for word in re.split(r"[\W_]+", heading.casefold()) if word in _UNITS]
        return Pulse(times * (units[0] if units else 1), readings, window, capture)
