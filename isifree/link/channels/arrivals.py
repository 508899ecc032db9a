"""Random counts at the receiver, for given releases of one type."""

import numpy as np
from scipy import fft

from isifree._support.arrays import Floats, Ints


def convolved(released: Floats, taps: Floats) -> Floats:
    """The mean count in each slot, by overlap-save."""
    size = fft.next_fast_len(max(8 * len(taps), 2048))
    step = size - len(taps) + 1
    padded = np.concatenate([np.zeros(len(taps) - 1), released, np.zeros(step)])
    blocks = np.lib.stride_tricks.sliding_window_view(padded, size)[::step]
    means = fft.irfft(fft.rfft(blocks) * fft.rfft(taps, size), size)
    return np.asarray(means[:, len(taps) - 1 :].ravel()[: len(released)])


def poisson(released: Floats, taps: Floats, background: float, rng: np.random.Generator) -> Ints:
    """Independent Poisson counts, whose means are the releases convolved with the taps."""
    # A mean of exactly zero would skip a random number, and let rounding change all that follow.
    return np.asarray(rng.poisson(np.maximum(convolved(released, taps), 1e-300) + background))


def exact(released: Floats, taps: Floats, background: float, rng: np.random.Generator) -> Ints:
    """Each molecule arrives in one slot or in none. A release of 2.3 is 2 or 3 molecules."""
    counts = np.zeros(len(released) + len(taps), np.int64)
    slots = np.flatnonzero(released)
    left = np.floor(released[slots] + rng.random(len(slots))).astype(np.int64)
    remaining = 1.0
    for lag, tap in enumerate(taps):
        if tap > 0:
            arriving = rng.binomial(left, tap / max(remaining, tap))
            counts[slots + lag] += arriving
            left -= arriving
            remaining -= tap
    return counts[: len(released)] + rng.poisson(background, len(released))
