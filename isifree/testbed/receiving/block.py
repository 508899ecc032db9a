"""How a block fits once its symbols are decided: the dose of each release, and the timing.

Each dose, and the shift of each block in view, has a Gaussian prior and a linear effect on the
readings. So one regression gives them all. Unknowns are scaled to have a prior spread of 1.
"""

import numpy as np

from isifree._support.markov import Floats, Ints
from isifree.testbed.receiving.clock import BLOCK, Timing
from isifree.testbed.receiving.model import LAGS, lagged

_SHIFT = 0.2  # slots: how far a block may lie from where it was expected
_TIMING_CAUTION = 1.5  # decisions lean towards the clock that they were made with


class BlockFit:
    """For the block that begins at slot 0. The `levels` run on for two more, to see its tails.

    `seen` and `response` are whitened, and `past` holds the doses of the slots before.
    """

    def __init__(
        self, seen: Floats, response: Floats, bins: int, levels: Ints, past: Floats, spread: float
    ) -> None:
        slots, channels = len(levels), seen.shape[1]
        fitted = np.tensordot(lagged(np.vstack([past, levels]))[LAGS:], response, 2)
        at, kinds = np.nonzero(levels)
        early = np.concatenate([np.zeros_like(response[:, :slots]), response[:, :slots]], axis=1)
        pulses = early[kinds[:, None], slots + np.arange(slots) - at[:, None]]
        pulses = pulses.reshape(len(at), fitted.size) * (spread * levels[at, kinds])[:, None]
        self._block_of_row = np.arange(fitted.size) // (BLOCK * channels)
        shifts = _SHIFT * (self._block_of_row == np.arange(3)[:, None]) * _later(fitted, bins)

        self.effects = np.vstack([pulses, shifts])
        self.posterior = np.linalg.inv(self.effects @ self.effects.T + np.eye(len(self.effects)))
        left = (seen[:slots] - fitted).ravel()
        found = self.posterior @ (self.effects @ left)
        learned = np.clip(1 - np.diag(self.posterior), 1e-9, 1 - 1e-9)  # how far the data fix each
        self.rest = left - found @ self.effects

        self._block_of_dose, self._found, self._learned = at // BLOCK, found[:-3], learned[:-3]
        self._shifts, self._shifts_learned = found[-3:], learned[-3:]
        self.doses = levels.astype(float)
        self.doses[at, kinds] *= 1 + spread * self._found

    @property
    def own_doses(self) -> tuple[Floats, Floats]:
        """Of this block: each dose's error in spreads, and the square that is expected of it."""
        own = self._block_of_dose == 0
        return self._found[own], self._learned[own]

    def timing(self, block: int, expected: float) -> Timing:
        """The lateness of this block or the next, with the prior on its shift taken out again."""
        learned, rest = self._shifts_learned[block], self.rest[self._block_of_row == 0]
        caution = _TIMING_CAUTION * max(float(np.mean(rest**2)), 1)
        variance = caution * _SHIFT**2 * (1 / learned - 1)
        lateness = expected + _SHIFT * self._shifts[block] / learned
        return Timing(lateness, variance, int(np.count_nonzero(self._block_of_dose == block)))

    def log_probability(self, block: int) -> float:
        """Of this block's readings or the next one's, at the lateness that suits them best."""
        own, rest = self._block_of_dose == block, self.rest[self._block_of_row == block]
        doses = np.sum(self._found[own] ** 2 - np.log(1 - self._learned[own]))
        regained = self._shifts[block] ** 2 * (1 / self._shifts_learned[block] - 1)
        return -float(rest @ rest + doses - regained) / 2


def _later(fitted: Floats, bins: int) -> Floats:
    """How readings change for each slot by which they come later."""
    flat = fitted.reshape(len(fitted) * bins, -1)
    flat = np.vstack([flat[:1], flat, flat[-1:]])
    return np.asarray(bins * (flat[:-2] - flat[2:]).ravel() / 2)
