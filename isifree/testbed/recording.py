"""A recording of the sensors, and its averages over parts of a slot."""

from dataclasses import dataclass

import numpy as np

from isifree._support.errors import IsifreeError, finite_number
from isifree._support.markov import Floats
from isifree.formats import textio
from isifree.formats.log_file import Columns, check_sampling, read_log
from isifree.link.channels.pulse import MIN_SAMPLES
from isifree.link.channels.trace import noise_of, rates_of, without_spikes

MAX_SLOTS = 4_000_000
_BINS = 4


@dataclass(frozen=True, eq=False)
class Recording:
    """Rising times in seconds, and a column of readings for each sensor."""

    times: Floats
    readings: Floats
    unit_assumed: bool = False  # the file did not say that its times are seconds

    def __post_init__(self) -> None:
        times, readings = np.asarray(self.times, float), np.asarray(self.readings, float)
        if times.ndim != 1 or readings.ndim > 2 or readings.shape[:1] != times.shape:
            raise IsifreeError("a recording needs one row of readings for each time")
        if len(times) < MIN_SAMPLES:
            raise IsifreeError(f"a recording needs {MIN_SAMPLES} samples or more, not {len(times)}")
        if not (np.abs(times).max() < 1e100 and np.abs(readings).max(initial=0) < 1e100):
            raise IsifreeError("the times and readings of a recording must be finite")
        if np.any(np.diff(times) <= 0):
            raise IsifreeError("the times of a recording must rise")
        vars(self).update(times=times, readings=readings.reshape(len(times), -1))

    def save(self, path: textio.Path, note: str = "") -> None:
        """Write it as CSV, with any note in a comment line."""
        names = [f"sensor{number + 1}" for number in range(self.readings.shape[1])]
        header = f"# {' '.join(note.split())}\n" * bool(note) + ",".join(["time_s", *names])
        formats = ["%.12g"] + ["%.6g"] * len(names)
        with textio.writing(path) as file:
            rows = np.column_stack([self.times, self.readings])
            np.savetxt(file, rows, formats, ",", header=header, comments="", encoding="utf-8")


def read_recording(
    path: textio.Path,
    sensors: int | None = None,
    *,
    time_unit: str | None = None,
    sample_rate: float | None = None,
    columns: Columns = None,
    invert: bool = False,
    cumulative: bool = False,
    baseline: float | None = None,
) -> Recording:
    """Read a log as `read_pulse` does. Saying how many `sensors` it has helps to find them."""
    with textio.blaming(path):
        times, readings, unit_assumed = read_log(path, sensors, time_unit, sample_rate, columns)
        if cumulative:
            times, readings = rates_of(times, readings)
        if baseline is not None:
            readings -= finite_number("baseline", baseline)
        return Recording(times, -readings if invert else readings, unit_assumed)


class Sampler:
    """Averages of a recording over `bins` equal parts of each slot, at any start and pace."""

    def __init__(self, recording: Recording, slot: float) -> None:
        times = recording.times
        self.first, self.last = float(times[0]), float(times[-1])
        self.sensors = recording.readings.shape[1]
        check_sampling(times, slot, recording.unit_assumed)
        if (self.last - self.first) / slot > MAX_SLOTS:
            raise IsifreeError(
                f"the recording spans {(self.last - self.first) / slot:,.0f} slots, and is "
                f"limited to {MAX_SLOTS:,}; check --slot and --time-unit"
            )
        samples = slot / float(np.median(np.diff(times[:100_000])))
        self.bins = int(np.clip(samples + 0.1, 1, _BINS))
        # The level at each end is held beyond it.
        margin, edge = 1e3 * slot, max(int(samples / 8), 1)
        self._times = np.concatenate([[self.first - margin], times, [self.last + margin]])
        self._integrals, self._centres = [], []
        for values in recording.readings.T:
            if samples > 1.5 * _BINS:
                cleaned, spikes = without_spikes(values, 10 * noise_of(values))
                values = cleaned if len(spikes) < len(values) / 200 else values
            self._centres.append(float(values.mean()))
            means = np.concatenate(
                [[values[:edge].mean()], (values[1:] + values[:-1]) / 2, [values[-edge:].mean()]]
            )
            areas = (means - self._centres[-1]) * np.diff(self._times)
            self._integrals.append(np.append(0, np.cumsum(areas)))

    def between(self, edges: Floats) -> Floats:
        """The mean of each sensor between each time and the next."""
        areas = np.column_stack([np.interp(edges, self._times, own) for own in self._integrals])
        return np.asarray(np.diff(areas, axis=0) / np.diff(edges)[:, None] + self._centres)

    def bin_edges(self, edges: Floats) -> Floats:
        """The edges of the bins, from those of the slots."""
        places = np.arange((len(edges) - 1) * self.bins + 1) / self.bins
        return np.interp(places, np.arange(len(edges)), edges)

    def slots(self, start: float, slot: float, count: int) -> Floats:
        """The means by slot, bin and sensor."""
        edges = start + slot * np.arange(count * self.bins + 1) / self.bins
        return self.between(edges).reshape(count, self.bins, -1)
