"""Cleaning a sensor's trace, for pulses and recordings alike."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from isifree._support.arrays import Floats


def noise_of(readings: Floats) -> float:
    """The standard deviation from sample to sample, which second differences show past a signal."""
    return 1.05 * float(np.median(np.abs(np.diff(readings[:1_000_000], 2)))) / 1.73


def rates_of(times: Floats, totals: Floats) -> tuple[Floats, Floats]:
    """From running totals, the rate in the middle of each interval."""
    return (times[1:] + times[:-1]) / 2, (np.diff(totals, axis=0).T / np.diff(times)).T


def find_spikes(readings: Floats, least: float | Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """The median of each five samples, and where a sample is over `least` from it (Hampel)."""
    medians = ndimage.median_filter(readings, 5, mode="mirror")
    return medians, np.abs(readings - medians) > least
