"""A quick scan for places where a preamble may be.

It is the model by plain least squares, with few lags and two bins a slot. Its measure is the
log-likelihood that the preamble's releases add to what past readings explain.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg, ndimage

from isifree._support.arrays import Floats, Ints
from isifree.testbed.receiving.model import lagged
from isifree.testbed.receiving.sampler import Sampler

_LEAST_WINDOW = 44  # slots: a short preamble must stand out from the quiet before it; tuned
_LEAST_QUIET = 4  # slots; tuned
_LAGS = 8  # of releases, in slots; tuned
_PAST = 4  # of readings, in half slots; tuned
_DELAYS = (5, 10)  # derived: with _LAGS, these cover all the delays that the model allows
_PIECE = 1 << 11  # slots at a time, which bounds the memory in use


class Peak(NamedTuple):
    """A place where a preamble may be."""

    score: float  # a rough and generous evidence
    time: float
    lags: list[range]  # for each type, the slots after that time in which its response begins


def quiet_before(levels: Ints) -> int:
    """The slots before a preamble that are taken to be silent."""
    return max(_LEAST_QUIET, _LEAST_WINDOW - len(levels))


def led_in(levels: Ints, after: int = 0) -> Floats:
    """The lagged releases of a preamble, with that silence before it and so many slots after."""
    return lagged(np.pad(levels, ((quiet_before(levels), after), (0, 0))))


def candidates(sampler: Sampler, levels: Ints) -> list[Peak]:
    """The times that are better than those around them, the best first."""
    choices, origin = _lag_choices(levels.shape[1]), sampler.first - _LAGS * sampler.slot
    bases = [_basis(levels, lags) for lags in choices]
    count = max(int((sampler.last - origin) / sampler.slot) - len(levels), 1)
    pieces = [
        _gains(sampler, origin + first * sampler.slot, min(_PIECE, count - first), bases, levels)
        for first in range(0, count, _PIECE)
    ]
    gains = np.concatenate(pieces, axis=1)
    best, chosen = gains.max(axis=0), gains.argmax(axis=0)
    peaks = np.flatnonzero(best == ndimage.maximum_filter1d(best, 4 * _LAGS + 1))
    found = [Peak(best[n], origin + n * sampler.slot / 2, choices[chosen[n]]) for n in peaks]
    return sorted(found, key=lambda candidate: -candidate.score)


def onsets(sampler: Sampler, levels: Ints, candidate: Peak) -> tuple[int, ...]:
    """Narrow each type's lags in turn to the two that matter most, and give the first of each."""
    lags = list(candidate.lags)
    for kind, span in enumerate(candidate.lags):
        choices = [[*lags[:kind], range(lag, lag + 2), *lags[kind + 1 :]] for lag in span]
        gains = _gains(sampler, candidate.time, 1, [_basis(levels, c) for c in choices], levels)
        lags = choices[gains[:, 0].argmax()]
    return tuple(span.start for span in lags)


def _lag_choices(types: int) -> list[list[range]]:
    """All types together, and each one alone before or after the others."""
    alone = np.eye(types, dtype=int)
    rows = [delay * row for delay in (0, *_DELAYS) for row in (*alone, *(1 - alone))]
    distinct = dict.fromkeys(tuple(row - row.min()) for row in rows)
    return [[range(delay, delay + _LAGS) for delay in row] for row in distinct]


def _basis(levels: Ints, lags: list[range]) -> Floats:
    """Orthonormal columns that span all that these releases can add to a sensor's readings."""
    past = led_in(levels)
    design = np.hstack([past[:, kind, span] for kind, span in enumerate(lags)])
    return np.asarray(linalg.orth(design - design.mean(axis=0)))


def _gains(sampler: Sampler, time: float, slots: int, bases: list[Floats], levels: Ints) -> Floats:
    """The measure, by basis and by start: every half slot, for so many slots from `time` on."""
    halves = np.arange(-2 * quiet_before(levels) - _PAST, 2 * (slots + len(levels)) + 2)
    edges = time + sampler.slot * halves / 2
    means = sampler.between(edges)
    falls = np.sum([_falls(halves, bases) for halves in means.T], axis=0)
    falls = falls[:, 1:] + falls[:, :-1]  # a slot has two halves

    # By chance alone, the gain is that of a chi-squared variable. Three deviations are taken off.
    columns = np.array([[basis.shape[1]] for basis in bases])
    unrecorded = np.maximum(sampler.first - edges[: falls.shape[1]], 0) / sampler.slot
    spare = len(bases[0]) - unrecorded - _PAST - 1 - columns
    chance = columns * means.shape[1]
    gains = (spare > 1) * (spare + columns / 2) * falls / 2 - chance - 3 * np.sqrt(chance)
    return np.asarray(gains.round(3))


def _falls(halves: Floats, bases: list[Floats]) -> Floats:
    """By basis and start, the fall in the logarithm of one sensor's squared error."""
    size = len(bases[0])
    windows = sliding_window_view(halves, 2 * size - 1)[:, ::2]  # one half of each slot
    windows = windows - windows.mean(axis=1, keepdims=True)

    def products(rows: Floats) -> Floats:
        """Between each row and the rows just before it, which are its past readings."""
        terms = sliding_window_view(rows, _PAST + 1, axis=0)
        return np.asarray(terms.swapaxes(1, 2) @ terms)

    def log_residual(left: Floats) -> Floats:
        """Of the last row, given those before it."""
        return np.asarray(2 * np.log(np.linalg.cholesky(left)[:, -1, -1]))

    total = products(windows)
    rounding = 1e-6 * total.max(axis=(1, 2), keepdims=True) + (1e-9 * np.abs(halves).max()) ** 2
    total += np.eye(_PAST + 1) * (rounding + 1e-200)
    left = [log_residual(total - products(windows @ basis)) for basis in bases]
    return np.asarray(log_residual(total) - left)
