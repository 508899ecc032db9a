"""When each slot arrives, as the flow and the clocks wander.

A slot's *lateness* is measured in slots, from an even clock. It takes a random walk, and so does
its pace, and each release jitters about it. How large those three are is learned from the
recording: a Kalman filter runs for each of several hypotheses, and is weighted by its likelihood.
"""

import itertools
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from isifree._support.arrays import Floats
from isifree.testbed.receiving.estimation import kalman_predict, kalman_update, rts_smooth

# The hypotheses, all tuned. Three are standard deviations: of a slot's step in lateness, of its
# step in pace, and of a release's jitter. The last is whether slots are as long as stated.
_WALKS, _SWAYS, _JITTERS, _EXACT = np.transpose(
    list(itertools.product((0.002, 0.03), (4e-5, 4e-4, 1.5e-3, 5e-3), (0.02, 0.1, 0.2), (0, 1)))
)
_PRIOR = -np.log(_SWAYS) / np.log(5) - (_WALKS.min() < _WALKS)  # steadier ones are likelier; tuned
_FADING = 0.9994  # of the scores with each slot, since a steady flow may begin to wander; tuned
_LATENESS = 0.15  # slots: its spread at first; tuned
_PACE = 0.005  # likewise, in slots a slot; tuned
_EXACT_PACE = 0.0005  # likewise, if slots are as long as stated; tuned
_HALF_A_PREAMBLE = 24  # slots, over which a swaying flow has added to those; derived


class Measurement(NamedTuple):
    """A measurement of one block's lateness."""

    lateness: float
    variance: float
    releases: int


class TimingFilter(NamedTuple):
    """A bank of Kalman filters, one for each hypothesis, at one slot."""

    slot: float
    state: Floats  # lateness and pace
    covariance: Floats
    scores: Floats  # log-probabilities

    @staticmethod
    def first(stated_pace: float) -> "TimingFilter":
        """For the preamble's first slot. Slots of the stated length would have this pace."""
        state, covariance = np.zeros((len(_WALKS), 2, 1)), _wander(_HALF_A_PREAMBLE).copy()
        state[:, 1, 0] = _EXACT * stated_pace
        covariance[:, 0, 0] += _LATENESS**2
        covariance[:, 1, 1] += np.where(_EXACT, _EXACT_PACE, _PACE) ** 2
        return TimingFilter(0, state, covariance, _PRIOR)

    def at(self, slot: float) -> "TimingFilter":
        """The belief about a later slot."""
        steps = slot - self.slot
        state, covariance = kalman_predict(
            self.state, self.covariance, _onwards(steps), _wander(steps)
        )
        kept = _FADING**steps
        return TimingFilter(slot, state, covariance, kept * self.scores + (1 - kept) * _PRIOR)

    def given(self, timing: Measurement) -> tuple["TimingFilter", float]:
        """The belief after a measurement, and its log-probability over that of a perfect guess."""
        variance = timing.variance + _JITTERS**2 / max(timing.releases, 1)
        state, covariance, log_p = kalman_update(
            self.state, self.covariance, timing.lateness, variance
        )
        scores = self.scores + log_p + np.log(2 * np.pi * timing.variance) / 2
        gained = np.logaddexp.reduce(scores) - np.logaddexp.reduce(self.scores)
        return TimingFilter(self.slot, state, covariance, scores), float(gained)

    def expected(self) -> tuple[float, float, float]:
        """The lateness, its standard deviation, and the pace."""
        weights = _weights(self.scores)
        lateness, pace = (weights @ self.state[..., 0]).tolist()
        variance = weights @ (self.covariance[:, 0, 0] + (self.state[:, 0, 0] - lateness) ** 2)
        return lateness, float(np.sqrt(variance)), pace

    def jitter(self) -> float:
        """The standard deviation of a release's timing, in slots."""
        return float(_weights(self.scores) @ _JITTERS)


def smoothed(clocks: Sequence[TimingFilter], slots: int) -> Floats:
    """The lateness of each slot's edge, in the light of all blocks."""
    middles, states, covariances, scores = map(list, zip(*clocks, strict=True))
    steps, edges = np.diff(middles).tolist(), np.arange(slots + 1)
    states = rts_smooth(states, covariances, [*map(_onwards, steps)], [*map(_wander, steps)])
    lateness, pace = (_weights(scores[-1]) @ np.array(states)[..., 0]).T
    beyond = edges - np.clip(edges, middles[0], middles[-1])
    lateness, pace = np.interp(edges, middles, lateness), np.interp(edges, middles, pace)
    return np.asarray(lateness + beyond * pace)


def _onwards(slots: float) -> Floats:
    return np.array([[1.0, slots], [0.0, 1.0]])


@lru_cache
def _wander(slots: float) -> Floats:
    """The covariance that lateness and pace gain in so many slots, for each hypothesis."""
    swaying = np.array([[slots**3 / 3, slots**2 / 2], [slots**2 / 2, slots]])
    walking = np.diag([slots, 0.0])
    return np.asarray(np.multiply.outer(_SWAYS**2, swaying) + np.multiply.outer(_WALKS**2, walking))


def _weights(scores: Floats) -> Floats:
    weights = np.exp(scores - scores.max())
    return np.asarray(weights / weights.sum())
