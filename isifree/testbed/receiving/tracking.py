"""Deciding the symbols of a recording, while following its clock and its gains.

The recording is taken a block at a time. The sequence detector decides a block, looking two
beyond it. What the decisions leave unexplained then gives the doses (`block`), corrects the clock
(`clock`) and updates the model (`adapting`). Where the timing is in doubt, a block is also decided
a little earlier and a little later, and the likeliest few such *paths* are kept.
"""

from typing import NamedTuple

import numpy as np

from isifree._support.markov import Floats, Ints
from isifree.codec.automaton import Bytes
from isifree.link.receivers import equaliser
from isifree.link.receivers.sequence import RESTART
from isifree.link.receivers.trellis import Trellis
from isifree.testbed.receiving.adapting import CAUTION, Adapting
from isifree.testbed.receiving.block import BlockFit
from isifree.testbed.receiving.clock import BLOCK, Clock, smoothed
from isifree.testbed.receiving.model import LAGS, Model, Stretch, lagged, learn
from isifree.testbed.receiving.sampler import Sampler
from isifree.testbed.receiving.start import KNEES, Start

_GROWTH, _TRAINING_SLOTS = 2, 1000
_PATHS, _MARGIN = 3, 6.0  # a path is dropped so far behind, in log-probability
_OFFSET = 0.3  # slots: other paths try so much earlier and later, if that is within four deviations
_FARTHEST = 1.5  # slots from the leading path, whose readings all paths share


class Track(NamedTuple):
    """What was decided, and how well it fits."""

    symbols: Bytes
    edges: Floats  # the time at which each slot begins, and the last ends
    sampled: Floats  # the same, as they were expected when the slots were decided
    errors: Floats  # e, by slot, bin and sensor
    model: Model  # as it was at the end
    contested: int | None  # the first slot at which a rival path was over half a slot away

    def first(self, slots: int) -> "Track":
        """The track of only so many slots."""
        edges, sampled = self.edges[: slots + 1], self.sampled[: slots + 1]
        symbols, errors = self.symbols[:slots], self.errors[:slots]
        return self._replace(symbols=symbols, edges=edges, sampled=sampled, errors=errors)


class _Decided(NamedTuple):
    """One block of a path."""

    symbols: Bytes
    errors: Floats
    clock: Clock
    before: "_Decided | None"


class _Path(NamedTuple):
    adapting: Adapting
    clock: Clock  # for the next block
    expected: tuple[float, float, float]  # its lateness, deviation and pace, after a glimpse of it
    past: Floats  # the latest doses
    state: int = 0  # of the trellis
    score: float = 0.0  # the log-probability of the blocks so far
    promise: float = 0.0  # with that glimpse too
    last: _Decided | None = None


def follow(sampler: Sampler, start: Start, trellis: Trellis, plan: Ints) -> Track:
    """Decide a symbol for each slot of a plan, which is as for `sequence.detect`."""
    past, moves = np.zeros((LAGS, len(start.model.response))), trellis.moves()
    clock = Clock.first(sampler.slot / start.slot - 1)
    paths = [_Path(Adapting.first(start.model), clock, (0.0, 0.0, 0.0), past)]
    sampled, contested = [], None
    for first in range(0, len(plan), BLOCK):
        own, (lateness, _, pace) = plan[first : first + BLOCK + equaliser.DEPTH], paths[0].expected
        slots = np.arange(len(own) + equaliser.REACH + 1)
        edges = start.time + start.slot * (first + slots + lateness + pace * (slots - BLOCK / 2))
        sampled.append(edges[:BLOCK])
        readings, offers = sampler.terms(edges, start.model.shape.bend), []
        for path in paths:
            unsure = 4 * path.expected[1] > _OFFSET and own[:BLOCK].min() < 0
            for offset in (0, -_OFFSET, _OFFSET) if unsure else (0,):
                grid = _Grid(readings, lateness, pace, path.expected[0] + offset - lateness)
                offers.append(_extended(path, grid, trellis, moves, own))
        paths = _likeliest(offers)
        if contested is None and np.ptp([path.expected[0] for path in paths]) > 0.5:
            contested = first

    blocks, block = [], paths[0].last
    while block:
        blocks.append(block[:-1])
        block = block.before
    symbols, errors, clocks = zip(*reversed(blocks), strict=True)
    edges = start.time + start.slot * (np.arange(len(plan) + 1) + smoothed(clocks, len(plan)))
    times = np.concatenate(sampled)[: len(plan)]
    times = np.sort(np.append(times, times[-1] + start.slot))
    model = paths[0].adapting.model
    return Track(np.concatenate(symbols), edges, times, np.concatenate(errors), model, contested)


def relearn(sampler: Sampler, start: Start, trellis: Trellis, plan: Ints) -> Start:
    """Follow a plan, and learn from all its decisions, on the clock as smoothed both ways."""
    track, shape = follow(sampler, start, trellis, plan), start.model.shape
    stretch = sampler.stretch(track.edges, lagged(trellis.levels[track.symbols]), shape.bend)
    models = [learn(stretch, shape._replace(knee=knee)) for knee in KNEES]
    model = max(models, key=lambda model: model.log_probability)
    slot = float(np.median(np.diff(track.edges)))  # which a slip leaves as it is
    return Start(float(track.edges[0]), slot, model._replace(unevenness=track.model.unevenness))


def train(sampler: Sampler, start: Start, trellis: Trellis, plan: Ints, known: int) -> Start:
    """Learn from more and more slots than the `known`, so that few mistakes are learned too."""
    slots = known
    while slots < min(len(plan), _TRAINING_SLOTS):
        slots = _GROWTH * slots + 3 * BLOCK
        start = relearn(sampler, start, trellis, plan[:slots])
    return start


class _Grid(NamedTuple):
    """Readings that all paths share, so that their probabilities can be compared."""

    readings: Floats
    lateness: float
    pace: float
    shift: float  # by so many slots one path takes the block to be later still


def _extended(
    path: _Path, grid: _Grid, trellis: Trellis, moves: dict[tuple[int, int], int], plan: Ints
) -> _Path:
    """Decide one more block."""
    model = path.adapting.model.later(grid.shift)
    seen, response = model.whitened(model.news(grid.readings)), model.whitened(model.response)
    spread, bins = model.unevenness, grid.readings.shape[1]
    symbols = equaliser.detect(trellis, plan, seen, response, path.past, path.state, spread)
    fit = BlockFit(seen, response, bins, trellis.levels[symbols], path.past, spread)

    lateness = grid.lateness + grid.shift
    clock, timed = path.clock.given(fit.timing(0, lateness))
    ahead = clock.next()
    glimpsed, next_timed = ahead.given(fit.timing(1, lateness + grid.pace * BLOCK))
    scale = BLOCK * bins * np.linalg.slogdet(model.noise)[1] / 2  # each path has its own noise
    score = path.score + timed + (fit.log_probability(0) - scale) / CAUTION
    promise = score + next_timed + (fit.log_probability(1) - scale) / CAUTION

    symbols, past, state = symbols[:BLOCK], np.vstack([path.past, fit.doses[:BLOCK]]), path.state
    for planned, symbol in zip(plan.tolist(), symbols.tolist(), strict=False):
        state = 0 if planned >= 0 else moves[0 if planned == RESTART else state, symbol]
    stretch = Stretch(grid.readings[: len(symbols)], lagged(past)[LAGS:])
    errors = model.errors(stretch)
    adapting = path.adapting.after(fit, stretch, errors, aligned=not grid.shift)
    decided = _Decided(symbols, errors, clock, path.last)
    return _Path(adapting, ahead, glimpsed.expected(), past[-LAGS:], state, score, promise, decided)


def _likeliest(offers: list[_Path]) -> list[_Path]:
    """The best few that differ. Rounding lets the first of equals win on every processor."""
    best, *others = sorted(offers, key=lambda path: -round(path.promise, 4))
    kept = [best]
    for path in others:
        near = abs(path.expected[0] - best.expected[0]) < _FARTHEST
        if near and path.promise > best.promise - _MARGIN and not any(_alike(path, k) for k in kept):
            kept.append(path)
    return kept[:_PATHS]


def _alike(one: _Path, other: _Path) -> bool:
    same_releases = np.array_equal(one.past[-BLOCK:] != 0, other.past[-BLOCK:] != 0)
    return same_releases and abs(one.expected[0] - other.expected[0]) < _OFFSET
