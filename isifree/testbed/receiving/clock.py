"""When each slot arrives, as the flow and the clocks wander.

A slot's *lateness* is measured in slots, from an even clock. It takes a random walk, and so does
its pace, and each release jitters about it. How large those three are is learned from the
recording: a Kalman filter runs for each of several guesses, and counts by how well it predicts.
"""

import itertools
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from isifree._support.markov import Floats

# The guesses. Three are standard deviations: of a slot's step in lateness, of its step in pace,
# and of a release's jitter. The last is whether slots are as long as stated, as with a quartz.
_WALKS, _SWAYS, _JITTERS, _EXACT = np.transpose(
    list(itertools.product((0.002, 0.03), (4e-5, 4e-4, 1.5e-3, 5e-3), (0.02, 0.1, 0.2), (0, 1)))
)
_PRIOR = -np.log(_SWAYS) / np.log(5) - (_WALKS.min() < _WALKS)  # steadier ones are likelier
_FADING = 0.9994  # of the scores with each slot, since a steady flow may begin to wander
_LATENESS, _PACE, _EXACT_PACE = 0.15, 0.005, 0.0005  # how unsure these are at first
_HALF_A_PREAMBLE = 24  # slots, over which a swaying flow has added to that


class Timing(NamedTuple):
    """A measurement of one block's lateness."""

    lateness: float
    variance: float
    releases: int


class Clock(NamedTuple):
    """What each guess believes of one slot."""

    slot: float
    state: Floats  # lateness and pace
    covariance: Floats
    scores: Floats  # log-probabilities

    @staticmethod
    def first(stated_pace: float) -> "Clock":
        """For the preamble's first slot. Slots of the stated length would have this pace."""
        state, covariance = np.zeros((len(_WALKS), 2, 1)), _wander(_HALF_A_PREAMBLE).copy()
        state[:, 1, 0] = _EXACT * stated_pace
        covariance[:, 0, 0] += _LATENESS**2
        covariance[:, 1, 1] += np.where(_EXACT, _EXACT_PACE, _PACE) ** 2
        return Clock(0, state, covariance, _PRIOR)

    def at(self, slot: float) -> "Clock":
        """The belief about a later slot."""
        steps = slot - self.slot
        onwards, kept = _onwards(steps), _FADING**steps
        covariance = onwards @ self.covariance @ onwards.T + _wander(steps)
        return Clock(
            slot, onwards @ self.state, covariance, kept * self.scores + (1 - kept) * _PRIOR
        )

    def given(self, timing: Timing) -> tuple["Clock", float]:
        """The belief after a measurement, and its log-probability over that of a perfect guess."""
        own = timing.variance + _JITTERS**2 / max(timing.releases, 1)
        total = self.covariance[:, 0, 0] + own
        surprise = timing.lateness - self.state[:, 0, 0]
        gain = self.covariance[..., :1] / total[:, None, None]
        scores = -(surprise**2 / total + np.log(total / timing.variance)) / 2
        after = Clock(
            self.slot,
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

    def jitter(self) -> float:
        """The standard deviation of a release's timing, in slots."""
        return float(_weights(self.scores) @ _JITTERS)


def smoothed(clocks: Sequence[Clock], slots: int) -> Floats:
    """The lateness of each slot's edge, in the light of all blocks (Rauch, Tung and Striebel)."""
    states = [clocks[-1].state]
    for later, clock in itertools.pairwise(reversed(clocks)):
        ahead, onwards = clock.at(later.slot), _onwards(later.slot - clock.slot)
        gain = clock.covariance @ onwards.T @ np.linalg.inv(ahead.covariance)
        states.append(clock.state + gain @ (states[-1] - ahead.state))
    lateness, pace = (_weights(clocks[-1].scores) @ np.array(states[::-1])[..., 0]).T
    middles, edges = [clock.slot for clock in clocks], np.arange(slots + 1)
    beyond = edges - np.clip(edges, middles[0], middles[-1])
    lateness, pace = np.interp(edges, middles, lateness), np.interp(edges, middles, pace)
    return np.asarray(lateness + beyond * pace)


def _onwards(slots: float) -> Floats:
    return np.array([[1.0, slots], [0.0, 1.0]])


@lru_cache
def _wander(slots: float) -> Floats:
    """The covariance that lateness and pace gain in so many slots, for each guess."""
    swaying = np.array([[slots**3 / 3, slots**2 / 2], [slots**2 / 2, slots]])
    walking = np.diag([slots, 0.0])
    return np.asarray(np.multiply.outer(_SWAYS**2, swaying) + np.multiply.outer(_WALKS**2, walking))


def _weights(scores: Floats) -> Floats:
    weights = np.exp(scores - scores.max())
    return np.asarray(weights / weights.sum())
