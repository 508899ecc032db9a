"""The sequence detector for readings with Gaussian noise, behind a filter that sharpens them.

A slow sensor, or a type that arrives late, shows a release only many slots afterwards, and a
search would have to keep every guess alive until then. So the readings first pass through the
forward filter of a decision-feedback equaliser. For readings y = H x + noise, write
H'H + P = F'F, where P is the precision of the levels x, and F is causal. Then z = inv(F') H' y is
F x plus white noise, and F puts as much of each release as possible into its own slot. There is
one z for each type, however many sensors there are.
"""

import numpy as np
from scipy import linalg

from isifree._support.markov import Floats, Ints
from isifree.codec.automaton import Bytes
from isifree.link.receivers import sequence
from isifree.link.receivers.trellis import Trellis

REACH = 32  # slots of readings that go into one z
DEPTH = 16  # slots before a symbol is decided
_SEARCH = sequence.Search(paths=32, depth=DEPTH, merge_after=12, margin=40.0, gaussian=True)


def detect(
    trellis: Trellis, plan: Ints, seen: Floats, response: Floats, past: Ints | Floats, state: int = 0, unevenness: float = 0.0
) -> Bytes:
    """Decide a symbol for each slot of a plan, which is as for `sequence.detect`.

    `seen[slot, channel]` has white noise of variance 1, and should run on for REACH slots after the
    plan. `response[type, lag, channel]` is what a release at level 1 adds. `past` holds the levels
    of the slots before, and `state` is the trellis's at the first slot. Doses vary by the share
    `unevenness`, and each path of the search finds its own.
    """
    middle = trellis.levels.max(axis=0) / 2
    forward, feedback = _filters(response, precision=middle**-2.0)
    types = len(response)
    centred = np.pad(seen - middle @ response.sum(axis=1), ((0, REACH), (0, 0)))
    sharpened, steady = np.zeros((2, len(plan), types))
    for channel, kind in np.ndindex(forward.shape[1:]):
        filtered = np.correlate(centred[: len(plan) + REACH - 1, channel], forward[:, channel, kind])
        sharpened[:, kind] += filtered
    for released, kind in np.ndindex(types, types) if len(past) else []:
        echo = np.convolve(past[:, released], feedback[released, :, kind])[len(past) :][: len(plan)]
        steady[: len(echo), kind] += echo
    steady -= middle @ feedback.sum(axis=1)
    search = _SEARCH._replace(state=state, unevenness=unevenness)
    return sequence.detect(trellis, plan, sharpened, feedback, steady, search)


def clarity(response: Floats) -> float:
    """The mean squared distance, in units of the noise, that a release puts into its own slot."""
    at_once = _filters(response, precision=np.ones(len(response)))[1][:, 0]
    return max(float(np.sum(at_once**2)) / len(response) - 1, 1e-12)


def _filters(response: Floats, precision: Floats) -> tuple[Floats, Floats]:
    """The forward filter by lag, channel and type, and F by released type, lag and type."""
    types, lags, channels = response.shape
    padded = np.pad(response, ((0, 0), (REACH, REACH), (0, 0)))
    # What a release `back` slots before the first adds to REACH slots. The newest comes first.
    backs = np.arange(1 - REACH, lags)
    effects = padded[:, REACH + backs[:, None] + np.arange(REACH)].swapaxes(0, 1)
    effects = effects.reshape(len(backs), types, REACH * channels)
    undecided = effects[:REACH].reshape(REACH * types, -1)
    factor = linalg.cholesky(undecided @ undecided.T + np.diag(np.tile(precision, REACH)))
    forward = linalg.solve_triangular(factor, undecided, trans="T")[-types:].T
    feedback = effects[REACH - 1 :] @ forward
    feedback[0] = factor[-types:, -types:].T
    return forward.reshape(REACH, channels, types), feedback.swapaxes(0, 1)
