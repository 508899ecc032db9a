"""Finding a preamble in a recording, and making sure of the response before decoding begins."""

import itertools
from collections.abc import Iterator

import numpy as np
from scipy import linalg, signal

from isifree._support.markov import Floats, Ints
from isifree.link.channels.measured import first_rise
from isifree.link.receivers.trellis import Trellis
from isifree.testbed.learning import (
    LAGS,
    LEAST_NOISE,
    QUIET,
    Habits,
    coloured,
    compared,
    lagged,
    learn,
)
from isifree.testbed.recording import Sampler
from isifree.testbed.tracking import Start, Track, follow

_SCAN_LAGS, _WIDE_LAGS = 8, 12
_SCAN_CARRY = 0.7  # of the slot before, which is taken off to shorten tails and remove drift
_LEAST_WINDOW = 36
_PIECE = 1 << 14
_CANDIDATES = 4
_PACES = 1 + np.array([0, 1, -1, 2, -2, 3, -3, 4, -4, 6, -6]) / 200
_DRIFTS = (0.2, 1.0)  # a free baseline can excuse wrong decisions, so a steady one is tried too
TRAINING_SLOTS = 288


def likely_starts(sampler: Sampler, slot: float, levels: Ints) -> list[float]:
    """The times at which some response to the preamble explains most.

    Those nearly as good as the best are listed too, the best first.
    """
    quiet = max(QUIET, _LEAST_WINDOW - len(levels))  # a short preamble must stand out from silence
    design = lagged(np.pad(levels, ((quiet, 0), (0, 0))), _SCAN_LAGS)
    basis, size = linalg.orth(design - design.mean(axis=0)), len(design)
    origin = sampler.first - (quiet + _SCAN_LAGS) * slot
    count = max(int((sampler.last - origin) / slot) - size, 2)
    pieces = []
    for first in range(0, count, _PIECE):
        bins = sampler.slots(origin + (first - 1) * slot, slot, min(_PIECE, count - first) + size)
        changes = np.ascontiguousarray(np.moveaxis(bins[1:] - _SCAN_CARRY * bins[:-1], 0, -1))
        sums = np.empty((2, changes.shape[-1] - size + 1, *bins.shape[1:]))
        for place in np.ndindex(bins.shape[1:]):
            windows = np.lib.stride_tricks.sliding_window_view(changes[place], size)
            windows = windows - windows.mean(axis=1, keepdims=True)
            sums[:, :, *place] = np.sum((windows @ basis) ** 2, axis=1), np.sum(windows**2, axis=1)
        pieces.append(sums.reshape(2, -1, bins.shape[2]))
    each = np.concatenate(pieces, axis=1)
    explained, total = np.lib.stride_tricks.sliding_window_view(each, sampler.bins, 1).sum(axis=-1)
    floor = 1e-7 * total.max(axis=0) + (1e-9 * np.abs(bins).max()) ** 2 + 1e-200
    shares = np.mean(explained / (total + floor), axis=1).round(6)
    found: list[float] = []
    good = 0.85 * shares.max()
    while len(found) < _CANDIDATES and (not found or shares.max() > good):
        best = int(shares.argmax())
        found.append(origin + (quiet + best / sampler.bins) * slot)
        shares[max(best - size * sampler.bins // 4, 0) : best + size * sampler.bins // 4] = -1
    return found


def train(
    sampler: Sampler, time: float, slot: float, trellis: Trellis, plan: Ints, known: int
) -> tuple[Start, bool]:
    """Try a few starts, paces and drifts on the first slots, of which `known` are the preamble.

    Give the best, with the response learned from all its decisions, and whether the preamble
    is really there.
    """
    levels, plan = trellis.levels[plan[:known]], plan[:TRAINING_SLOTS]
    carry = np.zeros(sampler.sensors)  # until there are decisions, misfit would pass for colour

    def from_preamble(time: float, slot: float, drift: float, lags: int = LAGS) -> Start:
        return Start(time, slot, learn(sampler, time, slot, levels, Habits(carry, drift), lags))

    def first_guesses(drift: float) -> Iterator[Start]:
        """At the stated pace and at that which fits best, and a little before the onset."""
        wide = [  # the middle of the preamble stays where it is
            from_preamble(
                time + slot * (known / 2 * (1 - pace) - 2), slot * pace, drift, _WIDE_LAGS
            )
            for pace in _PACES
        ]
        best = min(range(len(wide)), key=lambda index: _size(wide[index].model.noise))
        for index, early in itertools.product(sorted({0, best}), (0.25, 0.75)):
            yield from_preamble(_onset(wide[index]) - early * slot, wide[index].slot, drift)

    def tried(start: Start) -> tuple[float, Start, Track]:
        start = _relearned(
            sampler, follow(sampler, start, trellis, plan), trellis, start.model.habits
        )
        track = follow(sampler, start, trellis, plan)
        recorded = track.errors[: max(int((sampler.last - time) / slot), known)]
        least = LEAST_NOISE * np.abs(track.response).max() + 1e-100
        return _size(np.mean(recorded**2, axis=(0, 1)) + least**2), start, track

    trials = [tried(guess) for drift in _DRIFTS for guess in first_guesses(drift)]
    _, start, track = min(trials, key=lambda trial: trial[0])
    habits = start.model.habits._replace(carry=_correlation(track.errors))
    shown = _shows_preamble(sampler, start, trellis.levels[track.symbols], known)
    return _relearned(sampler, track, trellis, habits), shown


def _shows_preamble(sampler: Sampler, start: Start, levels: Ints, known: int) -> bool:
    """Whether there is really a transmission. Least squares can make something of any readings.

    The response must explain more of the preamble than it would of noise, and more than a hum
    would. It must also explain each third of the preamble, or else much of what follows,
    which a step or a lone pulse does not.
    """
    time, slot, model = start
    seen, fitted = compared(sampler, time, slot, levels, model)
    quiet, chance = len(seen) - len(levels), 0.45 + 0.25 / sampler.bins

    def explained(first: int, end: int) -> float:
        rows = np.s_[quiet + first : quiet + end]
        left, whole = (signal.detrend(v[rows] / model.noise, 0) for v in (seen - fitted, seen))
        return float((np.sum(whole**2) - np.sum(left**2)) / (np.sum(whole**2) + 1))

    unrecorded = int(np.clip((sampler.first - time) / slot + 2, 0, known // 2))
    thirds = [(known * n // 3, known * (n + 1) // 3) for n in range(3)]
    busy = [(a, b) for a, b in thirds if b - a > 5 and levels[a:b].sum() > 1]
    later = [(a, a + 24) for a in range(known, min(len(levels), known + 120) - 23, 24)]
    return bool(
        explained(-quiet, known) > chance
        and not _is_hum(seen[quiet + unrecorded : quiet + known + 48], explained(0, known + 48))
        and (
            all(explained(*third) > 0.35 for third in busy)
            or np.median([0, *(explained(*part) for part in later)]) > chance
        )
    )


def _is_hum(seen: Floats, to_beat: float) -> bool:
    """In a sine wave, each slot follows from the two before it."""
    wave = seen[..., int(seen.var(axis=0).sum(axis=0).argmax())]
    wave = wave - wave.mean()
    before = np.stack([wave[1:-1], wave[:-2], np.ones_like(wave[2:])], axis=-1).reshape(-1, 3)
    now = wave[2:].ravel()
    left = now - before @ np.linalg.lstsq(before, now)[0]
    return bool(left @ left < 1.5 * max(1 - to_beat, 0.02) * (now @ now))


def _correlation(errors: Floats) -> Floats:
    """For each sensor, between one bin and the next. Near 1, whitening would hide the signal."""
    flat = errors.reshape(-1, errors.shape[-1])
    power = np.sum(flat**2, axis=0) + 1e-200
    return np.asarray(np.clip(np.sum(flat[1:] * flat[:-1], axis=0) / power, 0, 0.8).round(2))


def _size(noise: Floats) -> float:
    return round(float(np.log(noise).sum()), 6)


def _onset(start: Start) -> float:
    """The time at which the earliest type's response begins to rise."""
    response = coloured(start.model.response, start.model.habits.carry) / start.model.noise
    types, _, bins, sensors = response.shape
    return float(start.time + start.slot * first_rise(response.reshape(types, -1, sensors)) / bins)


def _relearned(sampler: Sampler, track: Track, trellis: Trellis, habits: Habits) -> Start:
    """A start whose clock is a line through the track's, and whose model fits all its symbols."""
    count = int(np.clip(np.searchsorted(track.edges, sampler.last), 1, len(track.symbols)))
    slot, time = np.polyfit(np.arange(count + 1), track.edges[: count + 1] - track.edges[0], 1)
    time += track.edges[0]
    levels = trellis.levels[track.symbols[:count]]
    return Start(float(time), float(slot), learn(sampler, time, slot, levels, habits))
