"""Cleaning a sensor's trace, for pulses and recordings alike."""

import numpy as np
from numpy.typing import NDArray

from isifree._support.markov import Floats

_PIECE = 1 << 18


def noise_of(readings: Floats) -> float:
    """The standard deviation from sample to sample, which second differences show past a signal."""
    return 1.05 * float(np.median(np.abs(np.diff(readings[:1_000_000], 2)))) / 1.73


def rates_of(times: Floats, totals: Floats) -> tuple[Floats, Floats]:
    """From running totals, the rate in the middle of each interval."""
    return (times[1:] + times[:-1]) / 2, (np.diff(totals, axis=0).T / np.diff(times)).T


def without_spikes(readings: Floats, least: float) -> tuple[Floats, NDArray[np.intp]]:
    """Replace each lone sample that is over `least` from its neighbours, and far beyond their
    spread. Give the places of those too."""
    padded, cleaned = np.pad(readings, 2, "reflect"), readings.copy()
    for start in range(0, len(readings), _PIECE):
        own = cleaned[start : start + _PIECE]
        near = np.array([padded[start + shift :][: len(own)] for shift in (0, 1, 3, 4)])
        middle = (near[1] + near[2]) / 2
        lone = np.abs(own - middle) > np.maximum(4 * np.ptp(near, axis=0), least)
        own[lone] = middle[lone]
    return cleaned, np.flatnonzero(cleaned != readings)
