"""Deciding the symbols of a recording, while following its clock and its gains.

The recording is taken a block at a time. The sequence detector decides a block, looking a little
beyond it. What the decisions leave unexplained then corrects the drifting quantities, through a
Kalman filter. Now and then the whole model is learned again from the latest blocks.
"""

from typing import NamedTuple

import numpy as np

from isifree._support.markov import Floats, Ints
from isifree.codec.automaton import Bytes
from isifree.link.receivers import equaliser
from isifree.link.receivers.sequence import RESTART
from isifree.link.receivers.trellis import Trellis
from isifree.testbed.receiving.model import LAGS, Model, Stretch, lagged, learn
from isifree.testbed.receiving.sampler import Sampler
from isifree.testbed.receiving.start import KNEES, Start

_BLOCK = 24  # slots
_GROWTH, _TRAINING_SLOTS = 2, 1000
_REMEMBERED = 48  # blocks, from which the model is then learned again
_SURPRISE = 9.0  # a block with thrice the usual error is a disturbance, and is not remembered
_CAUTION = 4.0  # errors are not quite independent, so the filter trusts them this much less

# How unsure each drifting quantity is at first, and how far it may wander in a block. The clock is
# in slots, the pace in slots a block, gains are relative, and offsets are in units of the noise.
_DRIFTS = {
    "clock": (0.1, 0.01),
    "pace": (0.12, 0.004),
    "type gain": (0.1, 0.01),
    "sensor gain": (0.15, 0.02),
    "offset": (0.05, 0.02),
}


class Track(NamedTuple):
    """What was decided, and how well it fits."""

    symbols: Bytes
    edges: Floats  # the time at which each slot begins, and the last ends
    errors: Floats  # e, by slot, bin and sensor
    model: Model  # as it was at the end

    def first(self, slots: int) -> "Track":
        """The track of only so many slots."""
        return Track(self.symbols[:slots], self.edges[: slots + 1], self.errors[:slots], self.model)


def follow(sampler: Sampler, start: Start, trellis: Trellis, plan: Ints) -> Track:
    """Decide a symbol for each slot of a plan, which is as for `sequence.detect`."""
    follower = _Follower(sampler, start, trellis)
    blocks = [
        follower.step(plan[first : first + _BLOCK + equaliser.DEPTH])
        for first in range(0, len(plan), _BLOCK)
    ]
    symbols, times, errors = map(np.concatenate, zip(*blocks, strict=True))
    return Track(symbols, np.append(times, times[-1] + follower.slot), errors, follower.model)


def relearn(sampler: Sampler, start: Start, trellis: Trellis, plan: Ints) -> Start:
    """Follow a plan, and learn from all its decisions, on a clock that is a line through them."""
    track = follow(sampler, start, trellis, plan)
    slots, shape = np.arange(len(plan) + 1), start.model.shape
    slot, shift = np.polyfit(slots, track.edges - start.time, 1)
    time, releases = start.time + shift, lagged(trellis.levels[track.symbols])
    stretch = sampler.stretch(time + slot * slots, releases, shape.bend)
    models = [learn(stretch, shape._replace(knee=knee)) for knee in KNEES]
    return Start(float(time), float(slot), max(models, key=lambda model: model.log_probability))


def train(sampler: Sampler, start: Start, trellis: Trellis, plan: Ints, known: int) -> Start:
    """Learn from more and more slots than the `known`, so that few mistakes are learned too."""
    slots = known
    while slots < min(len(plan), _TRAINING_SLOTS):
        slots = int(_GROWTH * slots) + _BLOCK
        start = relearn(sampler, start, trellis, plan[:slots])
    return start


class _Follower:
    def __init__(self, sampler: Sampler, start: Start, trellis: Trellis) -> None:
        self.sampler, self.trellis, self.moves = sampler, trellis, trellis.moves()
        self.time, self.slot, self.model = start.time, start.slot, start.model
        types, _, _, sensors = self.model.response.shape
        self.past, self.state = np.zeros((LAGS, types), np.int64), 0
        self.remembered: list[Stretch] = []
        self.sizes = [1, 1, types, sensors, sensors]  # of each of _DRIFTS
        unsure, wander = np.repeat(list(_DRIFTS.values()), self.sizes, axis=0).T
        self.covariance, self.wander = np.diag(unsure**2), np.diag(wander**2)
        self.onwards = np.eye(len(unsure))
        self.onwards[0, 1] = 1  # the pace adds to the clock

    def step(self, plan: Ints) -> tuple[Bytes, Floats, Floats]:
        """Decide one block. Give its symbols, the times of its slots, and its errors."""
        edges = self.time + self.slot * np.arange(len(plan) + equaliser.REACH + 1)
        model, readings = self.model, self.sampler.terms(edges, self.model.shape.bend)
        seen, response = model.whitened(model.news(readings)), model.whitened(model.response)
        symbols = equaliser.detect(self.trellis, plan, seen, response, self.past, self.state)
        symbols = symbols[:_BLOCK]
        levels = np.vstack([self.past, self.trellis.levels[symbols]])
        stretch = Stretch(readings[: len(symbols)], lagged(levels)[LAGS:])
        errors = model.errors(stretch)

        self.time, self.past = self.time + self.slot * _BLOCK, levels[-LAGS:]
        for planned, symbol in zip(plan.tolist(), symbols.tolist(), strict=False):
            before = 0 if planned == RESTART else self.state
            self.state = 0 if planned >= 0 else self.moves[before, symbol]
        self._learn_from(stretch, errors)
        self.covariance = self.onwards @ self.covariance @ self.onwards.T + self.wander
        return symbols, edges[: len(symbols)], errors

    def _learn_from(self, stretch: Stretch, errors: Floats) -> None:
        self._correct_drifts(stretch, errors)
        if stretch.releases[..., 0].any() and np.mean(self.model.whitened(errors) ** 2) < _SURPRISE:
            self.remembered.append(stretch)
        if len(self.remembered) == _REMEMBERED:
            whole = Stretch(*map(np.concatenate, zip(*self.remembered, strict=True)))
            self.model, self.remembered = learn(whole, self.model.shape), []

    def _correct_drifts(self, stretch: Stretch, errors: Floats) -> None:
        """One update of the Kalman filter, from the effect of each quantity on the readings."""
        model, (slots, bins, sensors) = self.model, errors.shape
        by_type = np.einsum("ntl,tlbs->tnbs", stretch.releases, model.response)
        fitted, noise = by_type.sum(axis=0), np.sqrt(np.diag(model.noise))
        flat = np.pad(fitted.reshape(-1, sensors), ((1, 1), (0, 0)), "edge")
        later = bins * (flat[:-2] - flat[2:]).reshape(fitted.shape) / 2
        passed = np.arange(slots * bins).reshape(slots, bins, 1) / (_BLOCK * bins)
        each = np.eye(sensors)[:, None, None, :] * np.ones_like(fitted)
        effects = np.concatenate([[later, later * passed], by_type, each * fitted, each * noise])
        effects, left = model.whitened(effects).reshape(len(effects), -1), model.whitened(errors)
        weighted = effects / (_CAUTION * max(float(np.mean(left**2)), 1))
        self.covariance = np.linalg.inv(np.linalg.inv(self.covariance) + weighted @ effects.T)
        change = np.clip(self.covariance @ weighted @ left.ravel(), -0.5, 0.5)

        clock, pace, kind, sensor, offset = np.split(change, np.cumsum(self.sizes)[:-1])
        self.time += self.slot * float(clock[0] + pace[0])
        self.slot *= 1 + float(pace[0]) / _BLOCK
        gain = np.exp(kind[:, None, None, None] + sensor)
        self.model = model._replace(
            response=model.response * gain, offset=model.offset + offset * noise
        )
