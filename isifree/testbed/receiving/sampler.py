"""Averages of a recording over parts of a slot, at any start and pace."""

import numpy as np

from isifree._support.arrays import Floats
from isifree._support.errors import IsifreeError
from isifree.link.channels.trace import find_spikes, noise_of
from isifree.logs.reader import interval_of
from isifree.testbed.receiving.model import HISTORY, Bend, Stretch, reading_terms
from isifree.testbed.recording import MAX_SLOTS, Recording

_BINS = 4  # in a slot, at most; tuned
_SPIKE = 4.0  # times the noise, which noise itself reaches in one sample in 10,000; derived


class Sampler:
    """Gives the means of each sensor in `bins` equal parts of each slot."""

    def __init__(self, recording: Recording, slot: float, despiked: bool) -> None:
        times, self.slot = recording.times, slot
        self.first, self.last = float(times[0]), float(times[-1])
        if (self.last - self.first) / slot > MAX_SLOTS:
            raise IsifreeError(
                f"the recording spans {(self.last - self.first) / slot:,.0f} slots, and is "
                f"limited to {MAX_SLOTS:,}; check --slot and --time-unit"
            )
        samples = slot / interval_of(times)
        self.bins = int(np.clip(samples + 0.1, 1, _BINS))
        # The level at each end is held beyond it.
        margin, edge = 1e4 * slot, max(int(samples), 1)
        self._times = np.concatenate([[self.first - margin], times, [self.last + margin]])
        self._integrals, self._centres = [], []
        for values in recording.readings.T:
            values = _without_spikes(values) if despiked else values
            self._centres.append(float(np.median(values[:100_000])))
            ends = values[:edge].mean(), values[-edge:].mean()
            areas = np.concatenate([ends[:1], (values[1:] + values[:-1]) / 2, ends[1:]])
            areas -= self._centres[-1]
            areas *= np.diff(self._times)
            self._integrals.append(np.append(0, np.cumsum(areas)) - areas[0])

    def slots_after(self, time: float, slot: float) -> int:
        """From a time to the end of the recording, with room for a clock that speeds up."""
        return max(int((self.last - time) / slot * 1.01), 0) + 1

    def between(self, edges: Floats) -> Floats:
        """The mean of each sensor between each time and the next."""
        areas = np.column_stack([np.interp(edges, self._times, sums) for sums in self._integrals])
        return np.asarray(np.diff(areas, axis=0) / np.diff(edges)[:, None] + self._centres)

    def bin_edges(self, edges: Floats) -> Floats:
        """The edges of the bins, from those of the slots."""
        places = np.arange((len(edges) - 1) * self.bins + 1) / self.bins
        return np.interp(places, np.arange(len(edges)), edges)

    def means(self, edges: Floats) -> Floats:
        """The mean of each sensor in each bin of the slots between these edges."""
        return self.between(self.bin_edges(edges))

    def recorded(self, edges: Floats) -> slice:
        """The edges that lie within the recording, and at least two."""
        first = min(int(np.searchsorted(edges, self.first)), len(edges) - 2)
        return slice(first, max(int(np.searchsorted(edges, self.last)), first + 2))

    def stretch(self, edges: Floats, releases: Floats, bend: Bend) -> Stretch:
        """Those of the slots between these edges that were recorded."""
        kept = self.recorded(edges)
        return Stretch(self.terms(edges[kept], bend), releases[kept.start : kept.stop - 1])

    def terms(self, edges: Floats, bend: Bend) -> Floats:
        """The readings of a `Stretch`, for all the slots between these edges."""
        before = edges[0] + (edges[1] - edges[0]) * np.arange(-HISTORY, 0)
        means = bend.straightened(self.means(np.append(before, edges)))
        return reading_terms(means.reshape(-1, self.bins, means.shape[1]))


def _without_spikes(values: Floats) -> Floats:
    steps = np.abs(np.diff(values[:100_000]))
    noise = max(noise_of(values), steps[steps > 0].min(initial=np.inf) / 2)  # or else rounding
    medians, spikes = find_spikes(values, _SPIKE * noise)
    return np.where(spikes, medians, values)
