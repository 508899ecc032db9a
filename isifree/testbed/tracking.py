"""Deciding the symbols of a recording, while following its baseline, gain and clock.

The recording is taken a block at a time. The sequence detector decides a block, looking a little
beyond it. What the decisions leave unexplained then corrects the drifting quantities, through a
Kalman filter, and the shape of the response, by recursive least squares.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from isifree._support.markov import Floats, Ints
from isifree.codec.automaton import Bytes
from isifree.link.receivers import sequence
from isifree.link.receivers.trellis import Trellis
from isifree.testbed.learning import LAGS, LEAST_NOISE, Model, lagged, whitened
from isifree.testbed.recording import Sampler

_BLOCK, _AHEAD = 24, 12  # slots
_PATHS, _MERGE_AFTER, _MARGIN = 64, 6, 40.0
_CAUTION = 4.0  # errors are not quite independent, so the filter trusts them this much less
_SURPRISE = 6.0  # a block with this many times the usual squared error teaches nothing
_HARMLESS = 0.04  # of a pulse's height: errors this small are usual, however quiet the sensor

# How unsure each drifting quantity is at first, and how far it may wander in a block. The clock
# is in slots, gains are relative, baselines are in pulse heights, and slopes are for a block.
_DRIFTS = {
    "clock": (0.1, 0.01),
    "pace": (0.12, 0.004),
    "sensor gain": (0.15, 0.02),
    "type gain": (0.1, 0.01),
    "baseline": (0.2, 0.03),
    "slope": (0.05, 0.02),
}


class Start(NamedTuple):
    """When the first slot's response begins, how long a slot lasts, and what to expect."""

    time: float
    slot: float
    model: Model


class Track(NamedTuple):
    """What was decided, and how well it fits."""

    symbols: Bytes
    edges: Floats  # the time at which each slot begins, and the last ends
    errors: Floats  # whitened readings less the model, by slot, bin and sensor
    response: Floats  # whitened, at the mean gain
    carry: Floats  # of that whitening

    def first(self, slots: int) -> "Track":
        """The track of only so many slots."""
        return Track(self.symbols[:slots], self.edges[: slots + 1], self.errors[:slots], *self[3:])


def follow(sampler: Sampler, start: Start, trellis: Trellis, plan: Ints) -> Track:
    """Decide a symbol for each slot of a plan, which is as for `sequence.detect`."""
    follower, count = _Follower(sampler, start, trellis), len(plan)
    plan = np.pad(plan, (0, _BLOCK + _AHEAD))
    blocks = [follower.step(plan[at : at + _BLOCK + _AHEAD]) for at in range(0, count, _BLOCK)]
    symbols, edges, errors, gains = zip(*blocks, strict=True)
    times, response = np.append(edges, follower.time), follower.shape * np.mean(gains, axis=0)
    return Track(
        np.concatenate(symbols), times, np.concatenate(errors), response, follower.carry
    ).first(count)


class _Follower:
    def __init__(self, sampler: Sampler, start: Start, trellis: Trellis) -> None:
        self.sampler, self.trellis, model = sampler, trellis, start.model
        self.time, self.slot, self.carry = start.time, start.slot, model.habits.carry
        self.shape, self.weight = model.response.copy(), model.weight.copy()
        self.baseline, self.variance = model.baseline.copy(), model.noise**2
        types, _, bins, sensors = self.shape.shape
        self.gain, self.slope = np.ones((types, 1, 1, sensors)), model.slope * _BLOCK
        self.height = np.abs(self.shape).max(axis=(0, 1, 2))
        self.past, self.state = np.zeros((LAGS, types), np.int64), 0
        self.moves = trellis.moves()
        sizes = [1, 1, sensors, types, sensors, sensors]
        self.parts = np.cumsum(sizes)[:-1]
        unsure, wander = np.repeat(list(_DRIFTS.values()), sizes, axis=0).T
        for spread in (unsure, wander):
            spread[-2 * sensors :] *= model.habits.drift
        self.covariance, self.wander = np.diag(unsure**2), np.diag(wander**2)
        self.onwards = np.eye(sum(sizes))  # slopes add to their quantities
        self.onwards[0, 1], self.onwards[-2 * sensors : -sensors, -sensors:] = 1, np.eye(sensors)
        self.ramp = (np.arange((_BLOCK + _AHEAD) * bins) / (_BLOCK * bins)).reshape(-1, bins, 1)
        self.usual = np.zeros(sensors)  # the mean that releases add to the readings

    def step(self, plan: Ints) -> tuple[Bytes, Floats, Floats, Floats]:
        """Decide one block. Give its symbols, the times of its slots, its errors and the gain."""
        bins = self.sampler.slots(self.time - self.slot, self.slot, len(plan) + 1)
        seen = whitened(bins, self.carry) - self.baseline - self.slope * self.ramp
        symbols, design, errors = self._decide(plan, seen)
        if self._surprise(errors) > _SURPRISE:  # the baseline may have jumped
            jump = seen.mean(axis=(0, 1)) - self.usual
            for _ in range(3):
                again = self._decide(plan, seen - jump)
                if self._surprise(again[2]) < _SURPRISE:
                    (symbols, design, errors), seen = again, seen - jump
                    self.baseline += jump
                    break
                jump = jump + again[2].mean(axis=(0, 1))
        edges = self.time + self.slot * np.arange(_BLOCK)
        self.time += self.slot * _BLOCK
        if self._surprise(errors) < _SURPRISE:
            self.usual += 0.3 * ((seen[:_BLOCK] - errors).mean(axis=(0, 1)) - self.usual)
            self._adapt(design, errors)
        self.baseline += self.slope
        self.covariance = self.onwards @ self.covariance @ self.onwards.T + self.wander
        found = np.minimum(np.mean(errors**2, axis=(0, 1)), 3 * self.variance)
        self.variance += 0.1 * (np.maximum(found, (LEAST_NOISE * self.height) ** 2) - self.variance)
        self.past = np.vstack([self.past, self.trellis.levels[symbols]])[-LAGS:]
        for planned, symbol in zip(plan.tolist(), symbols.tolist(), strict=False):
            before = 0 if planned == sequence.RESTART else self.state
            self.state = 0 if planned >= 0 else self.moves[before, symbol]
        return symbols, edges, errors, self.gain.copy()

    def _surprise(self, errors: Floats) -> float:
        return float(np.mean(errors**2 / (self.variance + (_HARMLESS * self.height) ** 2)))

    def _decide(self, plan: Ints, seen: Floats) -> tuple[Bytes, Floats, Floats]:
        """The block's symbols, their lagged levels, and the errors that they leave."""
        response, noise = self.shape * self.gain, np.sqrt(self.variance)
        scaled = (response / noise).reshape(len(response), LAGS, -1)
        before = lagged(np.pad(self.past, ((0, len(plan)), (0, 0))), LAGS)[LAGS:]
        search = sequence.Search(_PATHS, _AHEAD, _MERGE_AFTER, _MARGIN, True, self.state)
        steady = before @ scaled.reshape(before.shape[1], -1)
        flat = (seen / noise).reshape(len(plan), -1)
        symbols = sequence.detect(self.trellis, plan, flat, scaled, steady, search)[:_BLOCK]
        design = lagged(np.vstack([self.past, self.trellis.levels[symbols]]), LAGS)[LAGS:]
        fitted = np.tensordot(design, response.reshape(-1, *response.shape[2:]), 1)
        return symbols, design, seen[:_BLOCK] - fitted

    def _adapt(self, design: Floats, errors: Floats) -> None:
        response, (_, bins, sensors) = self.shape * self.gain, errors.shape
        by_type = np.einsum("ntl,tlbs->tnbs", design.reshape(_BLOCK, -1, LAGS), response)
        fitted, ramp = by_type.sum(axis=0), self.ramp[:_BLOCK]
        later = -bins * np.gradient(fitted.reshape(-1, sensors), axis=0).reshape(fitted.shape)
        variance = np.maximum(self.variance, np.mean(errors**2, axis=(0, 1)))
        each = np.eye(sensors)[:, None, None, :]
        level = each * self.height * np.ones_like(fitted)
        effects = np.concatenate(
            [[later, later * ramp], each * fitted, by_type, level, level * ramp]
        )
        scaled = (effects / (_CAUTION * variance)).reshape(len(effects), -1)
        information = np.linalg.inv(self.covariance) + scaled @ effects.reshape(len(effects), -1).T
        self.covariance = np.linalg.inv(information)
        change = self.covariance @ (scaled @ errors.ravel())
        clock, pace, sensor, kind, baseline, slope = np.split(change, self.parts)
        self.time += self.slot * float(np.clip(clock[0] + pace[0], -0.5, 0.5))
        self.slot *= 1 + float(np.clip(pace[0] / _BLOCK, -0.01, 0.01))
        self.gain *= np.exp(np.clip(sensor + kind[:, None, None, None], -0.5, 0.5))
        self.baseline += baseline * self.height
        self.slope += slope * self.height

        left = (errors - np.tensordot(change, effects, 1)) / self.gain.mean(axis=0)
        centred = design - design.mean(axis=0)  # the block's mean is the baseline's business
        self.weight += centred.T @ centred
        better = linalg.cho_solve(
            linalg.cho_factor(self.weight), centred.T @ left.reshape(_BLOCK, -1)
        )
        self.shape += better.reshape(self.shape.shape)
