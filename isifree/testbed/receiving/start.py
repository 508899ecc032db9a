"""From a candidate to the start, the clock and the model that fit its preamble best."""

from functools import cache
from typing import NamedTuple

import numpy as np

from isifree._support.arrays import Ints
from isifree.link.channels.measured import first_rise
from isifree.testbed.receiving import scan
from isifree.testbed.receiving.model import (
    LEAD,
    MAX_DELAY,
    Bend,
    Model,
    Structure,
    evidence,
    learn,
)
from isifree.testbed.receiving.sampler import Sampler

KNEES = (1.5, 3.0, 6.0, 12.0)  # slots; tuned
_PACE_STEP = 0.0025  # tuned
_PACE_STEPS = 12  # derived, so that clocks up to 3% off are tried
_USUAL_PACE = 0.01  # the spread of the prior on a clock's error; tuned
_BENDS = (0, 1, 2, 3)  # the strengths that are tried; tuned
_BEND_COST = 5.0  # in log-probability, for each unit of strength, as most sensors are linear; tuned
_STRONG_PEAK = 40.0  # below this score, a climb that begins without evidence is not tried; tuned


class Start(NamedTuple):
    """When the model's first slot begins, how long a slot lasts, and the model."""

    time: float
    slot: float
    model: Model
    evidence: float = 0.0  # of the preamble, where the model was learned from that alone

    @property
    def lead(self) -> float:
        """The seconds from the beginning of a slot to the first sign of a release in it."""
        response = self.model.response / np.sqrt(np.diag(self.model.noise))
        types, _, bins, sensors = response.shape
        return float(self.slot * first_rise(response.reshape(types, -1, sensors)) / bins)


class _Guess(NamedTuple):
    onsets: tuple[int, ...]  # of each type, in slots after the candidate's time
    pace: int  # in steps of _PACE_STEP
    knee: int  # a place in KNEES
    bend: int = 0

    def moved(self, step: Ints) -> "_Guess":
        *onsets, pace, knee = np.add([*self.onsets, self.pace, self.knee], step).tolist()
        return _Guess(tuple(onsets), pace, knee, self.bend)

    def allowed(self, known: int) -> bool:
        """A response as long as the `known` preamble could pass a lone pulse off as that."""
        near = np.ptp(self.onsets) <= MAX_DELAY and abs(min(self.onsets)) <= 2 * MAX_DELAY
        knees = max(sum(knee <= known / 8 for knee in KNEES), 1)
        return bool(near and 0 <= self.knee < knees and abs(self.pace) <= _PACE_STEPS)


def _steps(types: int) -> list[Ints]:
    """The changes to a guess that are tried. Long ones leap the gaps between releases."""
    *onsets, pace, knee = np.eye(types + 2, dtype=int)
    shifts = [np.sum(onsets, axis=0), *onsets] if types > 1 else onsets
    steps = [size * shift for shift in shifts for size in (1, 3, 7)] + [pace, knee]
    return [sign * step for step in steps for sign in (1, -1)]


def best_start(sampler: Sampler, candidate: scan.Peak, levels: Ints) -> Start:
    """Climb to the delays, pace and knee for which a preamble has most evidence."""
    quiet, releases = scan.quiet_before(levels), scan.led_in(levels, after=LEAD)

    @cache
    def start_for(guess: _Guess) -> Start:
        slot, first = sampler.slot * (1 + guess.pace * _PACE_STEP), min(guess.onsets)
        # A change of pace leaves the middle of the preamble where it is.
        time = candidate.time + (sampler.slot - slot) * len(levels) / 2 + (first - LEAD) * slot
        edges = time + slot * np.arange(-quiet, len(levels) + LEAD + 1)
        bend = Bend.over(sampler.means(edges[sampler.recorded(edges)]), guess.bend)
        structure = Structure(
            tuple(onset - first for onset in guess.onsets), KNEES[guess.knee], bend
        )
        stretch = sampler.stretch(edges, releases, bend)
        model = learn(stretch, structure)
        return Start(time, slot, model, evidence(model, stretch))

    def merit(guess: _Guess) -> float:
        if not guess.allowed(len(levels)):
            return -np.inf
        return start_for(guess).evidence - (guess.pace * _PACE_STEP / _USUAL_PACE) ** 2 / 2

    def bent(guess: _Guess) -> _Guess:
        """A bend changes what the evidence is measured against, so probability must judge it."""
        choices = (guess._replace(bend=bend) for bend in _BENDS)
        return max(choices, key=lambda g: start_for(g).model.log_probability - _BEND_COST * g.bend)

    rough = np.array(scan.onsets(sampler, levels, candidate))
    # A short preamble lets the scan see delays between the types that are not there.
    ways = [
        np.minimum(rough, rough.min() + MAX_DELAY),
        *(np.full_like(rough, onset) for onset in rough),
    ]
    best = bent(max((_Guess(tuple(way.tolist()), pace=0, knee=0) for way in ways), key=merit))
    paces = range(-_PACE_STEPS, _PACE_STEPS + 1, 4)
    best, before = max((best._replace(pace=pace) for pace in paces), key=merit), None
    while best != before and (merit(best) > 0 or candidate.score > _STRONG_PEAK):
        before = best
        for step in _steps(levels.shape[1]):
            while merit(best.moved(step)) > merit(best):
                best = best.moved(step)
    return start_for(bent(best) if before else best)
