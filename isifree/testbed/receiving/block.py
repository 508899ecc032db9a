"""How a block fits once its symbols are decided: the dose of each release, and the timing.

Each dose, and the shift of each block in view, has a Gaussian prior and a linear effect on the
readings. So one regression gives them all. Unknowns are scaled to have a prior spread of 1.
"""

import numpy as np

from isifree._support.markov import Floats, Ints
from isifree.testbed.receiving.clock import Timing
from isifree.testbed.receiving.model import LAGS, Model, lagged, lateness_effect

BLOCK = 8  # slots that are decided, and timed, together; more where the clock is sure
_SHIFT = 0.2  # slots: how far a block may lie from where it was expected
_TIMING_CAUTION = 1.5  # decisions lean towards the clock that they were made with


class BlockFit:
    """For a block of `length` slots. The `levels` run on, to glimpse the next and see the tails.

    `seen` and `response` are whitened, and `past` holds the doses of the slots before.
    """

    def __init__(
        self, model: Model, seen: Floats, response: Floats, levels: Ints, past: Floats, length: int
    ) -> None:
        slots, bins, spread = len(levels), model.response.shape[2], model.unevenness
        blocks = np.searchsorted([length, length + BLOCK], np.arange(slots), side="right")
        fitted = np.tensordot(lagged(np.vstack([past, levels]))[LAGS:], response, 2)
        at, kinds = np.nonzero(levels)
        pulses = _pulses(response, at, kinds, slots) * (spread * levels[at, kinds])[:, None]
        self._block_of_row = np.repeat(blocks, seen.shape[1])
        shifts = (
            _SHIFT
            * (self._block_of_row == np.arange(3)[:, None])
            * lateness_effect(fitted, bins).ravel()
        )

        self.effects = np.vstack([pulses, shifts])
        self.posterior = np.linalg.inv(self.effects @ self.effects.T + np.eye(len(self.effects)))
        left = (seen[:slots] - fitted).ravel()
        found = self.posterior @ (self.effects @ left)
        learned = np.clip(1 - np.diag(self.posterior), 1e-9, 1 - 1e-9)  # how far the data fix each
        self.rest = left - found @ self.effects
        silent_at, silent_kinds = np.nonzero(levels[:length] == 0)
        unsent = _pulses(response, silent_at, silent_kinds, slots)
        echoes = unsent @ (left - found[:-3] @ pulses)
        self.hush = float((echoes @ echoes + 1e-9) / (np.sum(unsent**2) + 1e-9))  # see `Model`

        self._block_of_dose, self._found, self._learned = blocks[at], found[:-3], learned[:-3]
        self._shifts, self._shifts_learned = found[-3:], learned[-3:]
        self.doses = levels.astype(float)
        self.doses[at, kinds] *= 1 + spread * self._found

    @property
    def own_doses(self) -> tuple[Floats, Floats]:
        """Of this block: each dose's error in spreads, and the square that is expected of it."""
        own = self._block_of_dose == 0
        return self._found[own], self._learned[own]

    def misfit(self, block: int) -> float:
        """The mean square of what is left of this block or the next, which should be 1."""
        rest = self.rest[self._block_of_row == block]
        return float(rest @ rest / max(len(rest), 1))

    def timing(self, block: int, expected: float, distrust: float) -> Timing:
        """The lateness of this block or the next, with the prior on its shift taken out again."""
        learned = self._shifts_learned[block]
        caution = _TIMING_CAUTION * distrust * max(self.misfit(block), 1)
        variance = caution * _SHIFT**2 * (1 / learned - 1)
        lateness = expected + _SHIFT * self._shifts[block] / learned
        return Timing(lateness, variance, int(np.count_nonzero(self._block_of_dose == block)))

    def log_probability(self, block: int) -> float:
        """Of this block's readings or the next one's, at the lateness that suits them best."""
        own, rest = self._block_of_dose == block, self.rest[self._block_of_row == block]
        doses = np.sum(self._found[own] ** 2 - np.log(1 - self._learned[own]))
        regained = self._shifts[block] ** 2 * (1 / self._shifts_learned[block] - 1)
        return -float(rest @ rest + doses - regained) / 2


def _pulses(response: Floats, at: Ints, kinds: Ints, slots: int) -> Floats:
    """A row for each of these releases: what it adds to so many slots."""
    early = np.concatenate([np.zeros_like(response[:, :slots]), response[:, :slots]], axis=1)
    pulses = early[kinds[:, None], slots + np.arange(slots) - at[:, None]]
    return np.asarray(pulses.reshape(len(at), slots * response.shape[2]))
