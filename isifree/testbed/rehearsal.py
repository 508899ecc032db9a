"""A simulated recording of a schedule, to try the receiver before the testbed is built."""

import numpy as np
from scipy import signal

from isifree._support.errors import IsifreeError, finite_number, non_negative, whole_number
from isifree.link.channels.base import Channel, physical
from isifree.testbed.recording import Recording
from isifree.testbed.schedule import Schedule

_MAX_SAMPLES = 30_000_000
_TAIL_SLOTS = 200
_FINER = 4  # releases are placed on a grid this much finer than the samples


def rehearse(
    schedule: Schedule,
    channel: Channel,
    *,
    sample_rate: float,
    noise: float = 0.05,
    cross_talk: float = 0.0,
    clock_error: float = 0.0,
    gain_drift: float = 0.0,
    baseline_drift: float = 0.0,
    silence: float = 5.0,
    seed: int = 0,
) -> Recording:
    """Simulate one sensor for each type, whose reading is the arrival rate, with a peak of 1.

    Each sample has Gaussian `noise`. A sensor responds to other types by the share `cross_talk`.
    Slots are longer by the share `clock_error`. From the first sample to the last, the gain changes
    by the share `gain_drift` and the baseline by `baseline_drift`. There are `silence` seconds
    before and after the transmission.
    """
    step = 1 / physical("the sample rate", sample_rate)
    slot = schedule.slot * physical(
        "1 + the clock error", 1 + finite_number("clock error", clock_error)
    )
    levels = schedule.levels
    count = int((len(levels) * slot + 2 * non_negative("silence", silence)) / step) + 1
    if count * levels.shape[1] > _MAX_SAMPLES:
        raise IsifreeError(f"a simulated recording is limited to {_MAX_SAMPLES:,} readings")
    lags = min(int(_TAIL_SLOTS * slot / step) + 1, 20_000)
    places, phases = np.divmod(
        np.rint((silence + slot * np.arange(len(levels))) / step * _FINER), _FINER
    )
    released = levels + finite_number("cross-talk", cross_talk) * (
        levels.sum(axis=1)[:, None] - levels
    )
    readings = np.zeros((count + 1, levels.shape[1]))
    for phase in range(_FINER):
        pulses, own = np.zeros_like(readings), phases == phase
        np.add.at(pulses, places[own].astype(int), released[own])
        taps = channel.shifted_taps(step, lags, -phase / _FINER)
        readings += signal.oaconvolve(pulses, taps[:, None], axes=0)[: len(readings)]
    passed = np.linspace(0, 1, count + 1)[:, None]
    readings *= (1 + finite_number("gain drift", gain_drift) * passed) / channel.taps(
        step, lags
    ).max()
    readings += finite_number("baseline drift", baseline_drift) * passed
    rng = np.random.RandomState(whole_number("seed", seed, 0, 2**32 - 1))  # whose stream is frozen
    readings += rng.normal(0, non_negative("noise", noise), readings.shape)
    return Recording(step * np.arange(count + 1.0, dtype=float), readings)
