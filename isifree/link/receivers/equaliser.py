"""The sequence detector for readings with Gaussian noise, behind a filter that sharpens them.

A slow sensor, or a type that arrives late, shows a release only many slots afterwards, and a
search would have to keep every guess alive until then. So the readings first pass through the
forward filter of a decision-feedback equaliser. For readings y = H x + noise, write
H'H + P = F'F, where P is the precision of the levels x, and F is causal. Then z = inv(F') H' y is
F x plus white noise, and F puts as much of each release as possible into its own slot. There is
one z for each type, however many sensors there are.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg

from isifree._support.arrays import Bytes, Floats, Ints
from isifree.link.receivers import sequence
from isifree.link.receivers.trellis import Trellis

REACH = 32  # slots of readings that go into one z; tuned
DEPTH = 16  # slots before a symbol is decided; tuned
_WIDE = 200.0  # a margin for real rigs, on which a disturbance can set the true path back; tuned
_PIECE = 4096  # slots at a time, which bounds the memory in use
_SEARCH = sequence.Search(paths=32, depth=DEPTH, merge_after=12, margin=40.0, gaussian=True)


class Uneven(NamedTuple):
    """How releases vary, as standard deviations. Each path of the search finds its own values."""

    dose: float  # as a share of the level
    jitter: Floats  # what a release's usual error of timing adds to its response


def detect(
    trellis: Trellis,
    plan: Ints,
    seen: Floats,
    response: Floats,
    past: Ints | Floats,
    state: int = 0,
    uneven: Uneven | None = None,
) -> Bytes:
    """Decide a symbol for each slot of a plan, which is as for `sequence.detect`.

    `seen[slot, channel]` has white noise of variance 1, and should run on for REACH slots after the
    plan. `response[type, lag, channel]` is what a release at level 1 adds. `past` holds the doses
    of the slots before, and `state` is the trellis's at the first slot.
    """
    levels, search = trellis.levels, _SEARCH._replace(state=state)
    middle = levels.max(axis=0) / 2
    precision = middle**-2.0
    if uneven is not None:  # jitter acts as further types, whose doses are 0 on average
        response = np.concatenate([response, uneven.jitter])
        trellis = trellis._replace(levels=np.hstack([levels, 0 * levels]))
        search = search._replace(spreads=np.hstack([uneven.dose * levels, levels]), margin=_WIDE)
        middle, precision = np.append(middle, 0 * middle), np.tile(precision, 2)
    forward, feedback = _filters(response, precision)
    centred = np.zeros((len(plan) + REACH, seen.shape[1]))
    centred[: len(seen)] = seen[: len(centred)] - middle @ response.sum(axis=1)
    sharpened, steady = np.zeros((2, len(plan), len(response)))
    for first in range(0, len(plan), _PIECE):
        slots = np.arange(first, min(first + _PIECE, len(plan)))[:, None]
        windows = centred[slots + np.arange(REACH)].reshape(len(slots), -1)
        sharpened[first : first + _PIECE] = windows @ forward
    for released, kind in np.ndindex(past.shape[1], len(response)) if len(past) else []:
        echo = np.convolve(past[:, released], feedback[released, :, kind])[len(past) :][: len(plan)]
        steady[: len(echo), kind] += echo
    steady -= middle @ feedback.sum(axis=1)
    return sequence.detect(trellis, plan, sharpened, feedback, steady, search)


def clarity(response: Floats) -> float:
    """The mean squared distance, in units of the noise, that a release puts into its own slot."""
    at_once = _filters(response, precision=np.ones(len(response)))[1][:, 0]
    return max(float(np.sum(at_once**2)) / len(response) - 1, 1e-12)


def _filters(response: Floats, precision: Floats) -> tuple[Floats, Floats]:
    """The forward filter by reading and type, and F by released type, lag and type."""
    types, lags, channels = response.shape
    padded = np.zeros((types, lags + 2 * REACH - 2, channels))
    padded[:, REACH - 1 : REACH - 1 + lags] = response
    # What a release so many slots before the last of REACH adds to them. The newest comes first.
    flat = padded.reshape(types, -1)
    effects = sliding_window_view(flat, REACH * channels, axis=1)[:, ::channels].swapaxes(0, 1)
    undecided = effects[:REACH].reshape(REACH * types, -1)
    gram = undecided @ undecided.T + np.diag(np.tile(precision, REACH))
    factor = linalg.lapack.dpotrf(gram)[0]
    forward = (
        undecided.T @ linalg.lapack.dtrtrs(factor, np.eye(len(gram), types, types - len(gram)))[0]
    )
    feedback = (effects[REACH - 1 :].reshape(lags * types, -1) @ forward).reshape(
        lags, types, types
    )
    feedback[0] = factor[-types:, -types:].T
    return forward, feedback.swapaxes(0, 1)
