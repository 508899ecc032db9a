"""Learning a testbed's response from slots whose symbols are known, by least squares.

A sensor's noise is correlated from one bin to the next. So the model is of the *whitened*
readings: each bin less a share of the one before.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, signal

from isifree._support.markov import Floats, Ints
from isifree.testbed.recording import Sampler

LAGS = 32  # slots of the response
QUIET = 8  # slots before a preamble that are taken to be silent
LEAST_NOISE = 0.015  # of a pulse's height, as no model is exact
_KNEES = (1.5, 3.0, 6.0)  # the lags from which a response may be expected to fall
_KNOT_SLOTS = 48  # the baseline may bend this often


class Habits(NamedTuple):
    """What is assumed of a testbed while its response is learned."""

    carry: Floats  # by sensor: the share of a bin that is taken off the next
    drift: float  # how freely the baseline moves, from 0 to 1


class Model(NamedTuple):
    """What the whitened readings should be."""

    response: Floats  # by type, lag, bin and sensor
    weight: Floats  # how much has been seen of each type and lag: the normal matrix
    baseline: Floats  # by sensor, at the first slot
    slope: Floats  # of the baseline, for each slot
    noise: Floats  # by sensor: the standard deviation of a bin
    habits: Habits


def lagged(levels: Ints, lags: int) -> Floats:
    """For each slot, the level of each type 0, 1, 2, ... slots before."""
    padded = np.pad(levels.astype(float), ((lags - 1, 0), (0, 0)))
    windows = np.lib.stride_tricks.sliding_window_view(padded, lags, axis=0)
    return windows[..., ::-1].reshape(len(levels), -1)


def whitened(bins: Floats, carry: Floats) -> Floats:
    """Of readings by slot, bin and sensor, all but the first slot."""
    flat = bins.reshape(-1, bins.shape[-1])
    return np.asarray(flat - carry * np.roll(flat, 1, axis=0)).reshape(bins.shape)[1:]


def coloured(values: Floats, carry: Floats) -> Floats:
    """Undo the whitening of values whose last axes are slot, bin and sensor."""
    flat = values.reshape(*values.shape[:-3], -1, len(carry))
    own = [signal.lfilter([1], [1, -share], flat[..., s]) for s, share in enumerate(carry)]
    return np.stack(own, axis=-1).reshape(values.shape)


def _stretch(
    sampler: Sampler, time: float, slot: float, levels: Ints, carry: Floats, lags: int
) -> tuple[Floats, Floats]:
    """The whitened readings and lagged levels from `time` on, and of any quiet slots before."""
    quiet = int(np.clip((time - sampler.first) / slot - 1, 0, QUIET))
    bins = sampler.slots(time - (quiet + 1) * slot, slot, quiet + 1 + len(levels))
    return whitened(bins, carry), lagged(np.pad(levels, ((quiet, 0), (0, 0))), lags)


def compared(
    sampler: Sampler, time: float, slot: float, levels: Ints, model: Model
) -> tuple[Floats, Floats]:
    """The whitened readings of such a stretch, and what the releases should add to them."""
    seen, design = _stretch(
        sampler, time, slot, levels, model.habits.carry, model.response.shape[1]
    )
    return seen, np.tensordot(design, model.response.reshape(-1, *seen.shape[1:]), 1)


def learn(
    sampler: Sampler, time: float, slot: float, levels: Ints, habits: Habits, lags: int = LAGS
) -> Model:
    """Fit the readings of slots that begin at `time` and have these levels.

    A preamble is too short to show a long tail, so a penalty draws later lags towards zero. Where
    it sets in is chosen by the evidence, the likelihood of the readings over all responses.
    """
    seen, design = _stretch(sampler, time, slot, levels, habits.carry, lags)
    (slots, width, sensors), types = seen.shape, levels.shape[1]
    knots = np.linspace(0, max(slots - 1, 1), 1 + max(slots // _KNOT_SLOTS, 1))
    hats = [np.interp(np.arange(slots), knots, unit) for unit in np.eye(len(knots))]
    design, floor = np.column_stack([design, *hats]), 1e-7 * np.abs(seen).max() + 1e-100
    normal, size, flat = design.T @ design, types * lags, seen.reshape(slots, -1)
    bends = np.diff(np.eye(len(knots)), axis=0) / (2 * habits.drift**3)
    relative = 0.1  # the noise over a pulse's height

    def solved(knee: float) -> tuple[float, Floats, Floats]:
        doubt = np.tile(2 * np.maximum(np.arange(lags) / knee, 1) ** 2, types)
        weight = normal + relative**2 * linalg.block_diag(np.diag(doubt**2), bends.T @ bends)
        solution = np.linalg.solve(weight, design.T @ flat)
        left = np.sum((flat * (flat - design @ solution)).reshape(seen.shape), axis=(0, 1))
        cost = slots * np.log(np.maximum(left, floor**2)).mean() + np.linalg.slogdet(weight)[1]
        return round(float(cost - 2 * np.log(doubt).sum()), 4), weight, solution

    for _ in range(2):
        _, weight, solution = min(map(solved, _KNEES), key=lambda found: found[0])
        freedom = max(slots - np.trace(np.linalg.solve(weight, normal)), 1) * width
        errors = (flat - design @ solution).reshape(seen.shape)
        response = solution[:size].reshape(types, lags, width, sensors)
        heights = np.abs(response).max(axis=(0, 1, 2))
        least = LEAST_NOISE * heights + floor
        noise = np.maximum(np.sqrt(np.sum(errors**2, axis=(0, 1)) / freedom), least)
        relative = float(np.min(noise / (heights + least)))
    explained = weight[:size, size:] @ np.linalg.solve(weight[size:, size:], weight[size:, :size])
    first, second = solution[size : size + 2].reshape(2, width, sensors).mean(axis=1)
    slope = (second - first) / knots[1]
    baseline = first + (slots - len(levels)) * slope
    return Model(response, weight[:size, :size] - explained, baseline, slope, noise, habits)
