"""Deciding the symbols of a recording, while following its clock and its gains.

The recording is taken a block at a time. The sequence detector decides a block, looking a little
beyond it. What the decisions leave unexplained then gives the doses (`block`), corrects the clock
(`clock`) and updates the model (`adapting`). Where the timing is in doubt, a block is also decided
a little earlier and a little later, and the likeliest few such ways (`paths`) are kept.
"""

from typing import NamedTuple

import numpy as np

from isifree._support.markov import Floats, Ints
from isifree.codec.automaton import Bytes
from isifree.link.receivers import equaliser
from isifree.link.receivers.trellis import Trellis
from isifree.testbed.receiving.adapting import Adapting
from isifree.testbed.receiving.block import BLOCK
from isifree.testbed.receiving.clock import Clock, smoothed
from isifree.testbed.receiving.model import LAGS, Model, lagged, learn
from isifree.testbed.receiving.paths import Path, View
from isifree.testbed.receiving.sampler import Sampler
from isifree.testbed.receiving.start import KNEES, Start

_GROWTH, _TRAINING_SLOTS = 2, 1000
_PATHS, _MARGIN = 3, 6.0  # a path is dropped so far behind, in log-probability
_OFFSET = 0.3  # slots: other paths try so much earlier and later, if that is within four deviations
_MISFIT = 2.0  # or if the glimpse of a block had so many times the usual squared error
_FARTHEST = 1.5  # slots from the leading path, whose readings all paths share
_STRIDE = 5 * BLOCK  # the length of a block where the clock is sure far beyond it, which saves time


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
    clock, moves = Clock.first(sampler.slot / start.slot - 1), trellis.moves()
    past = np.zeros((LAGS, len(start.model.response)))
    paths, sampled = [Path(Adapting.first(start.model), clock, clock, past)], []
    first, contested = 0, None
    while first < len(plan):
        view, edges = _view(sampler, start, plan, first, paths)
        middle, known = first + view.length / 2, view.plan[: view.length].min() >= 0
        offers = [
            path.extended(view, path.glimpsed.at(middle).expected()[0] + offset, trellis, moves)
            for path in paths
            for offset in ((0,) if known or _is_sure(path, middle) else (0, -_OFFSET, _OFFSET))
        ]
        paths = _likeliest(offers)
        if contested is None and np.ptp([_lateness(path) for path in paths]) > _OFFSET / 2:
            contested = first
        sampled.append(edges[: view.length])
        first += view.length

    symbols, errors, clocks, _ = zip(*paths[0].blocks(), strict=True)
    edges = start.time + start.slot * (np.arange(len(plan) + 1) + smoothed(clocks, len(plan)))
    times = np.sort(np.concatenate(sampled)[: len(plan)])
    times, model = np.append(times, times[-1] + start.slot), paths[0].adapting.model
    return Track(np.concatenate(symbols), edges, times, np.concatenate(errors), model, contested)


def relearn(sampler: Sampler, start: Start, trellis: Trellis, plan: Ints) -> Start:
    """Follow a plan, and learn from all its decisions, on the clock as smoothed both ways."""
    track, shape = follow(sampler, start, trellis, plan), start.model.shape
    stretch = sampler.stretch(track.edges, lagged(trellis.levels[track.symbols]), shape.bend)
    models = [learn(stretch, shape._replace(knee=knee)) for knee in KNEES]
    model = max(models, key=lambda model: model.log_probability)
    slot = float(np.median(np.diff(track.edges)))  # which a slip leaves as it is
    return Start(float(track.edges[0]), slot, model.with_doses_of(track.model))


def train(sampler: Sampler, start: Start, trellis: Trellis, plan: Ints, known: int) -> Start:
    """Learn from more and more slots than the `known`, so that few mistakes are learned too."""
    slots = known
    while slots < min(len(plan), _TRAINING_SLOTS):
        slots = _GROWTH * slots + 3 * BLOCK
        start = relearn(sampler, start, trellis, plan[:slots])
    return start


def _view(
    sampler: Sampler, start: Start, plan: Ints, first: int, paths: list[Path]
) -> tuple[View, Floats]:
    """The next block on the leading path's clock, and the times of its slots."""
    leader = paths[0]
    length = _STRIDE if len(paths) == 1 and _is_sure(leader, first + 2 * _STRIDE) else BLOCK
    lateness, _, pace = leader.glimpsed.at(first + length / 2).expected()
    own = plan[first : first + length + equaliser.DEPTH]
    slots = np.arange(len(own) + equaliser.REACH + 1)
    edges = start.time + start.slot * (first + slots + lateness + pace * (slots - length / 2))
    distrust = max(np.trace(leader.adapting.model.noise) / np.trace(start.model.noise), 1)
    readings = sampler.terms(edges, start.model.shape.bend)
    return View(first, length, own, readings, lateness, pace, distrust), edges


def _is_sure(path: Path, slot: float) -> bool:
    return 4 * path.glimpsed.at(slot).expected()[1] < _OFFSET and path.misfit < _MISFIT


def _lateness(path: Path) -> float:
    return path.glimpsed.expected()[0]


def _likeliest(offers: list[Path]) -> list[Path]:
    """The best few that differ. Rounding lets the first of equals win on every processor."""
    best, *others = sorted(offers, key=lambda path: -round(path.promise, 4))
    kept = [best]
    for path in others:
        near = abs(_lateness(path) - _lateness(best)) < _FARTHEST
        if (
            near
            and path.promise > best.promise - _MARGIN
            and not any(_alike(path, k) for k in kept)
        ):
            kept.append(path)
    return kept[:_PATHS]


def _alike(one: Path, other: Path) -> bool:
    same_releases = np.array_equal(one.past[-BLOCK:] != 0, other.past[-BLOCK:] != 0)
    return same_releases and abs(_lateness(one) - _lateness(other)) < _OFFSET
