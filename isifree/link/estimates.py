"""Error rates with 95% confidence intervals that allow for errors coming in bursts.

Errors are summed over groups of frames, which are close to independent however the errors within
them cluster. The spread between groups gives the number of independent trials that the run is
worth, and that number goes into a Clopper-Pearson interval (the method of Korn and Graubard).
A few small bursts say little about large ones, so the upper limit also allows for one more burst
of the largest likely size (after Fay and Feuer).
"""

from typing import NamedTuple

from scipy import special

from isifree._support.arrays import Ints

GROUP = 4  # frames


class Estimate(NamedTuple):
    """A rate and its interval. If no error was seen, `value` is None and `high` is the bound."""

    value: float | None
    low: float
    high: float
    errors: int
    trials: int

    def __str__(self) -> str:
        if self.value is None:
            return f"below {self.high:.2g} (no errors in {self.trials:,})"
        interval = f"{self.low:.2g} to {self.high:.2g}"
        return f"{self.value:.3g} ({interval}; {self.errors:,} wrong in {self.trials:,})"


class Tally:
    """Counts errors of one kind, given `trials_per_frame` chances of one in each frame."""

    def __init__(self, trials_per_frame: int, burst: int = 1) -> None:
        self._trials_per_frame, self._burst = trials_per_frame, burst
        self.frames = self.errors = self._squares = 0

    def add(self, errors: Ints) -> None:
        """Count the errors of consecutive frames, a whole number of groups."""
        groups = errors.reshape(-1, GROUP).sum(axis=1, dtype=int)
        self.frames += len(errors)
        self.errors += int(groups.sum())
        self._squares += int(groups @ groups)

    def estimate(self) -> Estimate:
        groups, trials = self.frames // GROUP, self.frames * self._trials_per_frame
        rate = self.errors / trials
        scatter = self._squares - self.errors**2 / groups
        if scatter <= 0 or groups < 10:
            # Nothing shows how large a burst is, so assume that it fills its frame.
            worth = float(self.frames)
        else:
            variance = scatter * groups / (groups - 1) / trials**2
            worth = min(rate * (1 - rate) / variance, trials)
            worth *= (special.ndtri(0.975) / special.stdtrit(groups - 1, 0.975)) ** 2
        hits = rate * worth
        low = special.betaincinv(hits, worth - hits + 1, 0.025) if rate > 0 else 0
        high = special.betaincinv(hits + 1, worth - hits, 0.975) if rate < 1 else 1
        if 0 < self.errors < trials - self._burst:
            more = self.errors + self._burst
            hits = more**2 / (max(scatter, 0) + self._burst**2)
            high = max(high, special.betaincinv(hits, hits * (trials / more - 1), 0.975))
        return Estimate(rate or None, float(low), float(high), self.errors, trials)
