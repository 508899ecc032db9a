"""Deciding the symbols of a recording, while following its clock and its gains.

The recording is taken a block at a time. The sequence detector decides a block, looking a little
beyond it. What the decisions leave unexplained then gives the doses (`block`), corrects the clock
(`timing_recovery`) and updates the model (`adaptation`). Where the timing is in doubt, a block is
also decided a little earlier and a little later, and the likeliest few paths survive (`survivors`).
"""

from typing import NamedTuple

import numpy as np

from isifree._support.arrays import Bytes, Floats, Ints
from isifree.link.receivers import equaliser
from isifree.link.receivers.trellis import Trellis
from isifree.testbed.receiving.adaptation import AdaptiveModel
from isifree.testbed.receiving.block import BLOCK, Window
from isifree.testbed.receiving.model import LAGS, Model, lagged, learn
from isifree.testbed.receiving.sampler import Sampler
from isifree.testbed.receiving.start import KNEES, Start
from isifree.testbed.receiving.survivors import Survivor
from isifree.testbed.receiving.timing_recovery import TimingFilter, smoothed

_GROWTH = 2  # of the training slots, in each round; tuned
_TRAINING_SLOTS = 1000  # tuned
_SURVIVORS = 3  # tuned
_MARGIN = 6.0  # a survivor is dropped so far behind, in log-likelihood; tuned
_OFFSET = 0.3  # slots earlier and later that are tried, if that is within four deviations; tuned
_MISFIT = 2.0  # or if the look-ahead had so many times the usual squared error; tuned
_FARTHEST = 1.5  # slots from the leader, whose readings all survivors share; tuned
_STRIDE = 5 * BLOCK  # the length of a block where the clock is sure far beyond it, to save time


class Track(NamedTuple):
    """What was decided, and how well it fits."""

    symbols: Bytes
    edges: Floats  # the time at which each slot begins, and the last ends
    sampled: Floats  # the same, as they were expected when the slots were decided
    errors: Floats  # e, by slot, bin and sensor
    model: Model  # as it was at the end
    contested: int | None  # the first slot at which a rival path survived on another clock

    def strays_from(self, slot: float) -> bool:
        """Whether it ever leaves an even clock with such slots. If not, a slip is unlikely."""
        return bool(np.ptp(self.edges / slot - np.arange(len(self.edges))) > 0.5)

    def first(self, slots: int) -> "Track":
        """The track of only so many slots."""
        edges, sampled = self.edges[: slots + 1], self.sampled[: slots + 1]
        contested = self.contested if self.contested is None or self.contested < slots else None
        return Track(
            self.symbols[:slots], edges, sampled, self.errors[:slots], self.model, contested
        )


def follow(sampler: Sampler, start: Start, trellis: Trellis, plan: Ints) -> Track:
    """Decide a symbol for each slot of a plan, which is as for `sequence.detect`."""
    clock, moves = TimingFilter.first(sampler.slot / start.slot - 1), trellis.moves()
    silence = np.zeros((LAGS, len(start.model.response)))
    survivors = [Survivor(AdaptiveModel.first(start.model), clock, clock, silence)]
    first, contested, sampled = 0, None, []
    while first < len(plan):
        window, edges = _window(sampler, start, plan, first, survivors)
        extensions = [
            path.extended(window, lateness, trellis, moves)
            for path in survivors
            for lateness in _timings_to_try(path, window)
        ]
        survivors = _likeliest(extensions)
        if contested is None and np.ptp([_lateness(path) for path in survivors]) > _OFFSET / 2:
            contested = first
        sampled.append(edges[: window.length])
        first += window.length
    return _traced_back(survivors[0], start, np.concatenate(sampled)[: len(plan)], contested)


def _timings_to_try(path: Survivor, window: Window) -> list[float]:
    """The expected lateness, and if the symbols and the clock are in doubt, one to each side."""
    middle, known = window.first + window.length / 2, window.plan[: window.length].min() >= 0
    expected = path.clock_ahead.at(middle).expected()[0]
    if known or _is_sure(path, middle):
        return [expected]
    return [expected, expected - _OFFSET, expected + _OFFSET]


def _traced_back(winner: Survivor, start: Start, sampled: Floats, contested: int | None) -> Track:
    symbols, errors, clocks, _ = zip(*winner.blocks(), strict=True)
    slots = len(sampled)
    edges = start.time + start.slot * (np.arange(slots + 1) + smoothed(clocks, slots))
    times, model = np.append(np.sort(sampled), sampled.max() + start.slot), winner.adaptive.model
    return Track(np.concatenate(symbols), edges, times, np.concatenate(errors), model, contested)


def relearn(sampler: Sampler, start: Start, trellis: Trellis, plan: Ints) -> Start:
    """A better start and model, by decision-directed training on the smoothed clock."""
    track, structure = follow(sampler, start, trellis, plan), start.model.structure
    stretch = sampler.stretch(track.edges, lagged(trellis.levels[track.symbols]), structure.bend)
    models = [learn(stretch, structure._replace(knee=knee)) for knee in KNEES]
    model = max(models, key=lambda model: model.log_probability)
    slot = float(np.median(np.diff(track.edges)))  # which a slip leaves as it is
    return Start(float(track.edges[0]), slot, model.with_doses_of(track.model))


def train(sampler: Sampler, start: Start, trellis: Trellis, plan: Ints, known: int) -> Start:
    """The start and model after training on ever more slots, so that few mistakes are learned."""
    slots = known
    while slots < min(len(plan), _TRAINING_SLOTS):
        slots = _GROWTH * slots + 3 * BLOCK
        start = relearn(sampler, start, trellis, plan[:slots])
    return start


def _window(
    sampler: Sampler, start: Start, plan: Ints, first: int, survivors: list[Survivor]
) -> tuple[Window, Floats]:
    """The next block on the leading path's clock, and the times of its slots."""
    leader = survivors[0]
    length = _STRIDE if len(survivors) == 1 and _is_sure(leader, first + 2 * _STRIDE) else BLOCK
    lateness, _, pace = leader.clock_ahead.at(first + length / 2).expected()
    part = plan[first : first + length + equaliser.DEPTH]
    slots = np.arange(len(part) + equaliser.REACH + 1)
    edges = start.time + start.slot * (first + slots + lateness + pace * (slots - length / 2))
    noise_growth = max(np.trace(leader.adaptive.model.noise) / np.trace(start.model.noise), 1)
    readings = sampler.terms(edges, start.model.structure.bend)
    return Window(first, length, part, readings, lateness, pace, noise_growth), edges


def _is_sure(path: Survivor, slot: float) -> bool:
    return 4 * path.clock_ahead.at(slot).expected()[1] < _OFFSET and path.misfit_ahead < _MISFIT


def _lateness(path: Survivor) -> float:
    return path.clock_ahead.expected()[0]


def _likeliest(extensions: list[Survivor]) -> list[Survivor]:
    """The best few that differ. Rounding lets the first of equals win on every processor."""
    best, *others = sorted(extensions, key=lambda path: -round(path.metric_ahead, 4))
    kept = [best]
    for path in others:
        near = abs(_lateness(path) - _lateness(best)) < _FARTHEST
        close = path.metric_ahead > best.metric_ahead - _MARGIN
        if near and close and not any(_alike(path, other) for other in kept):
            kept.append(path)
    return kept[:_SURVIVORS]


def _alike(one: Survivor, other: Survivor) -> bool:
    same_releases = np.array_equal(one.past[-BLOCK:] != 0, other.past[-BLOCK:] != 0)
    return same_releases and abs(_lateness(one) - _lateness(other)) < _OFFSET
