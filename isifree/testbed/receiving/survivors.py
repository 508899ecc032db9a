"""Per-survivor processing: each way of reading the recording has its own clock and model."""

from typing import NamedTuple

import numpy as np

from isifree._support.arrays import Bytes, Floats
from isifree.link.receivers.sequence import RESTART
from isifree.link.receivers.trellis import Trellis
from isifree.testbed.receiving.adaptation import AdaptiveModel
from isifree.testbed.receiving.block import BLOCK, BlockFit, Window, releases_after
from isifree.testbed.receiving.model import LAGS, Stretch
from isifree.testbed.receiving.timing_recovery import TimingFilter

Moves = dict[tuple[int, int], int]  # of the trellis, by state and symbol


class Decided(NamedTuple):
    """One block of a survivor."""

    symbols: Bytes
    errors: Floats
    clock: TimingFilter
    before: "Decided | None"


class Survivor(NamedTuple):
    """A path through the blocks so far. What is `ahead` takes in the look-ahead too."""

    adaptive: AdaptiveModel
    clock: TimingFilter
    clock_ahead: TimingFilter
    past: Floats  # the latest doses
    state: int = 0  # of the trellis
    metric: float = 0.0  # a log-likelihood
    metric_ahead: float = 0.0
    misfit_ahead: float = 1.0
    last: Decided | None = None

    def extended(
        self, window: Window, lateness: float, trellis: Trellis, moves: Moves
    ) -> "Survivor":
        """Decide the window's block, taking it to have this lateness."""
        model, length = self.adaptive.model.later(lateness - window.lateness), window.length
        fit = BlockFit(model, window, trellis, self.past, self.state)
        middle, ahead = window.first + length / 2, (length + BLOCK) / 2
        clock, timed = self.clock.at(middle).given(fit.timing(0, lateness))
        metric = self.metric + (timed + fit.metric(0))
        clock_ahead, timed = clock.at(middle + ahead).given(
            fit.timing(1, lateness + window.pace * ahead)
        )
        metric_ahead = metric + (timed + fit.metric(1))

        symbols, doses, state = fit.symbols[:length], fit.doses[:length], self.state
        for planned, symbol in zip(window.plan.tolist(), symbols.tolist(), strict=False):
            state = 0 if planned >= 0 else moves[0 if planned == RESTART else state, symbol]
        stretch = Stretch(window.readings[: len(symbols)], releases_after(self.past, doses))
        adaptive = self.adaptive.after(fit, stretch, aligned=lateness == window.lateness)
        adaptive = adaptive._replace(model=adaptive.model._replace(jitter=clock.jitter()))
        past = np.vstack([self.past, doses])[-LAGS:]
        last = Decided(symbols, model.errors(stretch), clock, self.last)
        return Survivor(
            adaptive, clock, clock_ahead, past, state, metric, metric_ahead, fit.misfit(1), last
        )

    def blocks(self) -> list[Decided]:
        """All that it has decided, the first block first."""
        found, block = [], self.last
        while block:
            found.append(block)
            block = block.before
        return found[::-1]
