"""One way of reading a recording so far, and how it goes on for another block."""

from typing import NamedTuple

import numpy as np

from isifree._support.markov import Floats, Ints
from isifree.codec.automaton import Bytes
from isifree.link.receivers.sequence import RESTART
from isifree.link.receivers.trellis import Trellis
from isifree.testbed.receiving.adapting import CAUTION, Adapting
from isifree.testbed.receiving.block import BLOCK, BlockFit
from isifree.testbed.receiving.clock import Clock
from isifree.testbed.receiving.model import LAGS, Stretch, lagged


class View(NamedTuple):
    """A block and what follows it. All paths share one, so that their probabilities compare."""

    first: int
    length: int
    plan: Ints
    readings: Floats
    lateness: float  # at which the block's middle was sampled
    pace: float
    distrust: float  # the noise over what it was when the model was learned; the rest is misfit


class Decided(NamedTuple):
    """One block of a path."""

    symbols: Bytes
    errors: Floats
    clock: Clock
    before: "Decided | None"


class Path(NamedTuple):
    adapting: Adapting
    clock: Clock  # as the blocks so far show it
    glimpsed: Clock  # with a glimpse of the next block too
    past: Floats  # the latest doses
    state: int = 0  # of the trellis
    score: float = 0.0  # the log-probability of the blocks so far
    promise: float = 0.0  # with the glimpse too
    misfit: float = 1.0  # of the glimpse
    last: Decided | None = None

    def extended(
        self, view: View, lateness: float, trellis: Trellis, moves: dict[tuple[int, int], int]
    ) -> "Path":
        """Decide the block, taking it to have this lateness."""
        model, length = self.adapting.model.later(lateness - view.lateness), view.length
        seen, response = model.whitened(model.news(view.readings)), model.whitened(model.response)
        symbols = model.decide(trellis, view.plan, seen, response, self.past, self.state)
        fit = BlockFit(model, seen, response, trellis.levels[symbols], self.past, length)

        # Each path has its own noise, and so its own scale of probability.
        scale = view.readings.shape[1] * np.linalg.slogdet(model.noise)[1] / 2
        middle, clock, score, steps = view.first + length / 2, self.clock, self.score, []
        for block, (size, ahead) in enumerate([(length, 0), (BLOCK, (length + BLOCK) / 2)]):
            timing = fit.timing(block, lateness + view.pace * ahead, view.distrust)
            clock, timed = clock.at(middle + ahead).given(timing)
            score += timed + (fit.log_probability(block) - size * scale) / CAUTION / view.distrust
            steps.append((clock, score))
        (clock, score), (glimpsed, promise) = steps

        symbols, state = symbols[:length], self.state
        for planned, symbol in zip(view.plan.tolist(), symbols.tolist(), strict=False):
            state = 0 if planned >= 0 else moves[0 if planned == RESTART else state, symbol]
        past = np.vstack([self.past, fit.doses[:length]])
        stretch = Stretch(view.readings[: len(symbols)], lagged(past)[LAGS:])
        errors = model.errors(stretch)
        adapting = self.adapting.after(fit, stretch, aligned=lateness == view.lateness)
        adapting = adapting._replace(model=adapting.model._replace(jitter=clock.jitter()))
        last = Decided(symbols, errors, clock, self.last)
        return Path(
            adapting, clock, glimpsed, past[-LAGS:], state, score, promise, fit.misfit(1), last
        )

    def blocks(self) -> list[Decided]:
        found, block = [], self.last
        while block:
            found.append(block)
            block = block.before
        return found[::-1]
