"""When each slot arrives, as the flow and the clocks wander.

A slot's *lateness* is measured in slots, from an even clock. It takes a random walk, and so does
its pace, and each release jitters about it. How large those three are is learned from the
recording: a Kalman filter runs for each of several guesses, and counts by how well it predicts.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from isifree._support.markov import Floats

BLOCK = 8  # slots that are decided, and timed, together

# The guesses. Three are standard deviations: of a slot's step in lateness, of its step in pace,
# and of a release's jitter. The last is whether slots are as long as stated, as a quartz makes them.
_WALKS, _SWAYS, _JITTERS, _EXACT = np.transpose(
    list(itertools.product((0.002, 0.03), (4e-5, 4e-4, 1.5e-3, 5e-3), (0.02, 0.1, 0.2), (0, 1)))
)
_PRIOR = -np.log(_SWAYS) / np.log(5) - (_WALKS > _WALKS.min())  # steadier ones are likelier
_FADING = 0.995  # of the scores with each block, since a steady flow may begin to wander
_LATENESS, _PACE, _EXACT_PACE = 0.15, 0.005, 0.0005  # how unsure these are at first
_HALF_A_PREAMBLE = 24  # slots, over which a swaying flow has added to that


class Timing(NamedTuple):
    """A measurement of one block's lateness."""

    lateness: float
    variance: float
    releases: int


class Clock(NamedTuple):
    """What is believed of one block's middle, by each guess."""

    state: Floats  # lateness and pace
    covariance: Floats
    scores: Floats  # log-probabilities

    @staticmethod
    def first(stated_pace: float) -> "Clock":
        """For the first block. Slots of the stated length would have this pace."""
        state, covariance = np.zeros((len(_WALKS), 2, 1)), _wander(_HALF_A_PREAMBLE)
        state[:, 1, 0] = _EXACT * stated_pace
        covariance[:, 0, 0] += _LATENESS**2
        covariance[:, 1, 1] += np.where(_EXACT, _EXACT_PACE, _PACE) ** 2
        return Clock(state, covariance, _PRIOR)

    def next(self) -> "Clock":
        """The belief about the next block."""
        covariance = _ONWARDS @ self.covariance @ _ONWARDS.T + _WANDER
        return Clock(_ONWARDS @ self.state, covariance, _FADING * self.scores + (1-_FADING)*_PRIOR)

    def given(self, timing: Timing) -> tuple["Clock", float]:
        """The belief after a measurement, and its log-probability over that of a perfect guess."""
        own = timing.variance + _JITTERS**2 / max(timing.releases, 1)
        total = self.covariance[:, 0, 0] + own
        surprise = timing.lateness - self.state[:, 0, 0]
        gain = self.covariance[..., :1] / total[:, None, None]
        scores = -(surprise**2 / total + np.log(total / timing.variance)) / 2
        after = Clock(
            self.state + gain * surprise[:, None, None],
            self.covariance - gain @ self.covariance[:, :1],
            self.scores + scores,
        )
        return after, float(np.logaddexp.reduce(after.scores) - np.logaddexp.reduce(self.scores))

    def expected(self) -> tuple[float, float, float]:
        """The lateness, its standard deviation, and the pace."""
        weights = _weights(self.scores)
        lateness, pace = (weights @ self.state[..., 0]).tolist()
        variance = weights @ (self.covariance[:, 0, 0] + (self.state[:, 0, 0] - lateness) ** 2)
        return lateness, float(np.sqrt(variance)), pace


def smoothed(clocks: Sequence[Clock], slots: int) -> Floats:
    """The lateness of each slot's edge, in the light of all blocks (Rauch, Tung and Striebel)."""
    states, covariances, scores = map(np.array, zip(*clocks, strict=True))
    gains = covariances @ _ONWARDS.T @ np.linalg.inv(_ONWARDS @ covariances @ _ONWARDS.T + _WANDER)
    for n in reversed(range(len(states) - 1)):
        states[n] += gains[n] @ (states[n + 1] - _ONWARDS @ states[n])
    lateness, pace = (_weights(scores[-1]) @ states[..., 0]).T
    ends = lateness[[0, -1]] + BLOCK * np.array([-pace[0], pace[-1]])
    middles = BLOCK * (np.arange(-1, len(states) + 1) + 0.5)
    return np.interp(np.arange(slots + 1), middles, [ends[0], *lateness, ends[1]])


def _wander(slots: float) -> Floats:
    """The covariance that lateness and pace gain in so many slots, for each guess."""
    swaying = np.array([[slots**3 / 3, slots**2 / 2], [slots**2 / 2, slots]])
    walking = np.diag([slots, 0.0])
    return np.asarray(np.multiply.outer(_SWAYS**2, swaying) + np.multiply.outer(_WALKS**2, walking))


def _weights(scores: Floats) -> Floats:
    weights = np.exp(scores - scores.max())
    return np.asarray(weights / weights.sum())


_ONWARDS, _WANDER = np.array([[1.0, BLOCK], [0.0, 1.0]]), _wander(BLOCK)
