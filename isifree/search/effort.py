"""When a search stops. Work is counted in steps, so that the machine's speed plays no part."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

TOLERANCE = 1e-9
SETTLE_FOR = 1e-7  # the gap that will do by default, where the last digits come slowly
WORK_LIMIT = 500_000_000  # steps: about a minute
_STEPS_PER_SECOND = 3e6  # on the slow side, so that one search cannot overrun a deadline


@dataclass
class Effort:
    """The gap to aim for, the limits on getting there, and whom to tell the rate and bound."""

    tolerance: float = TOLERANCE
    settle_for: float = SETTLE_FOR
    work_left: float = WORK_LIMIT
    deadline: float = math.inf  # on the clock of time.monotonic; only set if the user asks
    report: Callable[[float, float], None] = lambda rate, bound: None
    wanted_rate: float = -math.inf  # stop as soon as the bound is under this

    @property
    def allowance(self) -> float:
        """The steps that may still be taken."""
        return min(self.work_left, (self.deadline - time.monotonic()) * _STEPS_PER_SECOND)

    @property
    def spent(self) -> bool:
        return self.allowance <= 0

    def has_time_for(self, steps: float) -> bool:
        return time.monotonic() + steps / _STEPS_PER_SECOND < self.deadline

    def keep_time_for(self, steps: float) -> None:
        """Bring the deadline forward, for work that must follow the search."""
        self.deadline -= steps / _STEPS_PER_SECOND

    @property
    def limit(self) -> str:
        """What to call the limit in a message."""
        return "time limit" if self.deadline < math.inf else "work limit"
