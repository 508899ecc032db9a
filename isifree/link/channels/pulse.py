"""A channel from a measured pulse."""

import warnings
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property

import numpy as np

from isifree._support.errors import IsifreeError, finite_number, positive
from isifree._support.markov import Floats
from isifree.formats import textio
from isifree.formats.log_file import Columns, read_log
from isifree.link.channels.base import Channel
from isifree.link.channels.pulse_shape import Shape

MIN_SAMPLES = 10


@dataclass(frozen=True, eq=False)
class Pulse(Channel):
    """A measured response to one release, the reading taken as proportional to the arrival rate.

    The `baseline`, which is found unless it is given, is subtracted, and the first slot begins at
    the `dead_time`. Only the samples within `window`, (start, end) in seconds, are used. A reading
    has no absolute scale, so `capture` says what fraction of a release the whole pulse stands for.
    With `invert` the pulse is a dip, and with `cumulative` the readings are running totals.
    """

    times: Sequence[float] | Floats
    readings: Sequence[float] | Floats
    window: tuple[float | None, float] | None = None
    capture: float = 1.0
    _: KW_ONLY
    baseline: float | None = None
    invert: bool = False
    cumulative: bool = False
    unit_assumed: bool = False  # the file did not say that its times are seconds

    def __post_init__(self) -> None:
        times, readings = np.asarray(self.times, float), np.asarray(self.readings, float)
        if times.ndim != 1 or times.shape != readings.shape:
            raise IsifreeError("a pulse needs one reading for each time")
        if not np.all(np.abs([times, readings]) < 1e100):
            raise IsifreeError("the times and readings of a pulse must be finite")
        if np.any(np.diff(times) <= 0):
            raise IsifreeError("the times of a pulse must rise")
        if positive("capture", self.capture) > 1:
            raise IsifreeError(f"capture is a fraction, so at most 1, not {self.capture:g}")
        if self.window is not None:
            start, end = (
                -np.inf if t is None else finite_number("each end of the window", t)
                for t in self.window
            )
            if not start < end:
                raise IsifreeError(f"the window {start:g} to {end:g} s must run forwards")
            kept = (start <= times) & (times <= end)
            times, readings = times[kept], readings[kept]
        if len(times) < MIN_SAMPLES:
            where = "" if self.window is None else " in the window"
            raise IsifreeError(
                f"a pulse needs {MIN_SAMPLES} samples or more{where}, not {len(times)}"
            )
        vars(self).update(times=times, readings=readings)
        vars(self).update(baseline=self._shape.sign * self._shape.level + 0.0)
        for caveat in self.caveats:
            warnings.warn(caveat, stacklevel=3)

    @cached_property
    def _shape(self) -> Shape:
        times, readings = np.asarray(self.times), np.asarray(self.readings)
        return Shape(times, readings, self.baseline, self.invert, self.cumulative)

    @property
    def trace(self) -> tuple[Floats, Floats]:
        """The times and readings that count: rates, if the file has totals, and without spikes."""
        shape = self._shape
        return shape.times, shape.sign * shape.readings

    @property
    def dead_time(self) -> float:
        """The time at which the pulse begins to rise, on the clock of the measurement."""
        return float(self._signal[0][0])

    @cached_property
    def caveats(self) -> list[str]:
        """Reasons to doubt the taps. Each is also issued as a warning."""
        return list(self._shape.doubts())

    @cached_property
    def _signal(self) -> tuple[Floats, Floats]:
        shape = self._shape
        return shape.times[shape.onset :], shape.readings[shape.onset :] - shape.level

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
    path: textio.Path,
    *,
    window: tuple[float | None, float] | None = None,
    capture: float = 1.0,
    time_unit: str | None = None,
    sample_rate: float | None = None,
    columns: Columns = None,
    invert: bool = False,
    cumulative: bool = False,
    baseline: float | None = None,
) -> Pulse:
    """Read a log of time and reading. docs/formats.md says which logs, and what the options do."""
    with textio.blaming(path):
        times, readings, unit_assumed = read_log(path, 1, time_unit, sample_rate, columns)
        return Pulse(
            times,
            readings[:, 0],
            window,
            capture,
            baseline=baseline,
            invert=invert,
            cumulative=cumulative,
            unit_assumed=unit_assumed,
        )
