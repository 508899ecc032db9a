"""A simulated recording of a schedule, to try the receiver before the testbed is built."""

from collections.abc import Sequence

import numpy as np

from isifree._support.arrays import Floats, Ints
from isifree._support.errors import IsifreeError, finite_number, non_negative, whole_number
from isifree.link.channels.base import Channel, physical
from isifree.testbed.recording import Recording
from isifree.testbed.schedule import Schedule

_MAX_SAMPLES = 30_000_000
_TAIL_SLOTS = 200
_BACKGROUND = 0.01  # of a pulse, which clean air holds; a power law is steep without it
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
    delays: Sequence[float] | None = None,
    sensors: Sequence[Sequence[float]] | None = None,
    recovery: float = 0.0,
    exponent: float = 1.0,
    dose_spread: float = 0.0,
    refill: float = 0.0,
    jitter: float = 0.0,
    wander: tuple[float, float] = (0.0, 1.0),
) -> Recording:
    """Simulate the sensors. Each reads the arrival rate, in units of a lone pulse's peak.

    Each sample has Gaussian `noise`. Each type has a sensor, which responds to the others by the
    share `cross_talk`. Slots are longer by the share `clock_error`. From the first sample to the
    last, the gain changes by the share `gain_drift` and the baseline by `baseline_drift`. There are
    `silence` seconds before and after the transmission.

    Each type arrives later by its entry of `delays`, in seconds. Instead of a sensor for each
    type, `sensors` has a row for each sensor, with its response to each type. A slow sensor forgets
    with the time constant `recovery`, in seconds. The reading of a gas sensor is a power of what
    it has taken in, with an `exponent` below 1.

    Each dose differs at random by the share `dose_spread`. A pump gives less when it has just run,
    and recovers with the time constant `refill`, in seconds. Each release is early or late at
    random by `jitter` seconds. With `wander`, (seconds, period), the travel time swings so far each
    way.
    """
    from scipy import signal  # which takes as long to load as all the rest

    step = 1 / physical("the sample rate", sample_rate)
    slot = schedule.slot * physical(
        "1 + the clock error", 1 + finite_number("clock error", clock_error)
    )
    levels = schedule.levels
    mixing = _mixing(levels.shape[1], sensors, finite_number("cross-talk", cross_talk))
    late = [non_negative("a delay", d) for d in ([0] * len(mixing) if delays is None else delays)]
    if len(late) != len(mixing):
        raise IsifreeError(f"give a delay for each of the {len(mixing)} types")
    count = int((len(levels) * slot + max(late) + 2 * non_negative("silence", silence)) / step) + 2
    if count * max(mixing.shape) > _MAX_SAMPLES:
        raise IsifreeError(f"a simulated recording is limited to {_MAX_SAMPLES:,} readings")
    lags = min(int(_TAIL_SLOTS * slot / step) + 1, 20_000)
    slots, kinds = np.nonzero(levels)
    seed = whole_number("seed", seed, 0, 2**32 - 1)
    pumps = np.random.RandomState([seed, 1])  # the noise has a stream of its own
    planned: Floats = slot * slots.astype(float)
    doses = levels[slots, kinds] * _doses(planned, kinds, dose_spread, refill, pumps)
    times = silence + planned + np.take(late, kinds)
    times = np.clip(times + _lateness(planned, jitter, wander, pumps), 0, (count - 1) * step)
    places, phases = np.divmod(np.rint(times / step * _FINER).astype(int), _FINER)
    arrived = np.zeros((count, len(mixing)))
    for phase in range(_FINER):
        pulses, in_phase = np.zeros_like(arrived), phases == phase
        np.add.at(pulses, (places[in_phase], kinds[in_phase]), doses[in_phase])
        taps = channel.shifted_taps(step, lags, -phase / _FINER)
        arrived += signal.oaconvolve(pulses, taps[:, None], axes=0)[:count]

    kept = np.exp(-step / recovery) if non_negative("recovery", recovery) else 0.0
    peak = signal.lfilter([1], [1, -kept], channel.taps(step, lags)).max()
    readings = signal.lfilter([1 / peak], [1, -kept], arrived @ mixing, axis=0)
    if physical("the exponent", exponent) != 1:
        floor = _BACKGROUND**exponent
        readings = np.sign(readings) * ((np.abs(readings) + _BACKGROUND) ** exponent - floor)
    passed = np.linspace(0, 1, count)[:, None]
    readings *= 1 + finite_number("gain drift", gain_drift) * passed
    readings += finite_number("baseline drift", baseline_drift) * passed
    rng = np.random.RandomState(seed)  # whose stream is frozen
    readings += rng.normal(0, non_negative("noise", noise), readings.shape)
    return Recording(step * np.arange(count, dtype=float), readings)


def _doses(
    times: Floats, kinds: Ints, spread: float, refill: float, rng: np.random.RandomState
) -> Floats:
    """As shares of a full dose."""
    if non_negative("the dose spread", spread) > 2:
        raise IsifreeError(f"the dose spread is a share, such as 0.3, and not {spread:g}")
    doses = rng.lognormal(0, spread, len(times))
    for kind in np.unique(kinds) if non_negative("refill", refill) else []:
        of_kind = np.flatnonzero(kinds == kind)
        doses[of_kind[1:]] *= -np.expm1(-np.diff(times[of_kind]) / refill)
    return doses


def _lateness(
    times: Floats, jitter: float, wander: tuple[float, float], rng: np.random.RandomState
) -> Floats:
    if not isinstance(wander, tuple | list) or len(wander) != 2:
        raise IsifreeError("wander takes two numbers of seconds: how far, and over what period")
    phases = 2 * np.pi * times / physical("the wander's period", wander[1])
    swing = finite_number("wander", wander[0]) * np.sin(phases)
    return np.asarray(swing + rng.normal(0, non_negative("jitter", jitter), len(times)))


def _mixing(types: int, sensors: Sequence[Sequence[float]] | None, cross_talk: float) -> Floats:
    """The response by type and sensor."""
    if sensors is None:
        return np.where(np.eye(types), 1, cross_talk)
    rows = [[finite_number("a sensor's response", value) for value in row] for row in sensors]
    if cross_talk or not rows or any(len(row) != types for row in rows):
        raise IsifreeError(f"sensors takes rows of {types} numbers, and stands for any cross-talk")
    return np.transpose(rows)
