"""What every channel can say about the slots that follow one release."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from isifree._support.arrays import Floats
from isifree._support.errors import IsifreeError, finite_number, non_negative, share, whole_number

TAPS = 200
MAX_TAPS = 100_000
_PHASES = 32
_SCALE = 1e15  # physical values must lie within this factor of 1, so that no formula overflows


def physical(name: str, value: object) -> float:
    """Return `value` as a float if it is a positive quantity of a sensible size."""
    number = finite_number(name, value)
    if number <= 0:
        raise IsifreeError(f"{name} must be positive, but is {number:g}")
    if not 1 / _SCALE <= number <= _SCALE:
        raise IsifreeError(f"{name} must lie between {1 / _SCALE:g} and {_SCALE:g}, not {number:g}")
    return number


class Channel(ABC):
    """The response to one release. Subclasses are frozen dataclasses."""

    absorbing: ClassVar[bool] = True  # whether a molecule is counted at most once
    continuous: ClassVar[bool] = True  # whether `_after` holds for parts of a slot too

    @abstractmethod
    def _after(self, slot: float, slots: Floats) -> Floats:
        """The fraction of a release that is counted after so many slots."""

    @property
    @abstractmethod
    def time_scale(self) -> float:
        """A typical width of the response, around which `plan` looks for slot lengths."""

    def taps(self, slot: float, count: int = TAPS) -> Floats:
        """The fraction of a release that is counted in each of the first slots."""
        return self.shifted_taps(slot, count, 0.0)

    def shifted_taps(self, slot: float, count: int, shift: float) -> Floats:
        """The taps for a receiver whose first slot begins `shift` slots later, from -1 to 0."""
        edges = np.maximum(np.arange(whole_number("taps", count, 1, MAX_TAPS) + 1.0) + shift, 0)
        return np.maximum(-np.diff(self._after(physical("slot", slot), edges)), 0)

    def synchronised(self, slot: float, count: int = TAPS) -> tuple[Floats, float]:
        """The taps when the receiver shifts its slots to fill one best, and that shift in slots."""
        taps, shift = self.taps(slot, count), 0.0
        for phase in np.arange(1, _PHASES if self.continuous else 0) / _PHASES - 1:
            shifted = self.shifted_taps(slot, count, phase)
            if shifted.max() > taps.max() * (1 + 1e-6):
                taps, shift = shifted, float(phase)
        return taps, shift

    def beyond(self, slot: float, count: int) -> float:
        """The fraction of a release that is counted after `count` slots; for 0, in all."""
        slots = np.array([float(whole_number("count", count, 0))])
        return max(float(self._after(physical("slot", slot), slots)[0]), 0.0)

    def memory(self, slot: float, residual: float = 0.1) -> int:
        """The least k for which at most `residual` of the counts come after slot k (from 0)."""
        allowed = share("residual", residual) * self.beyond(slot, 0)
        low, high = 0, 1
        while self.beyond(slot, high) > allowed:
            low, high = high, 2 * high
            if high > 2**200:
                raise IsifreeError(f"no memory leaves a residual as small as {residual:g}")
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if self.beyond(slot, middle) > allowed else (low, middle)
        return high - 1


@dataclass(frozen=True)
class FixedTaps(Channel):
    """Fractions for each slot, given directly. They do not change with the slot length."""

    continuous = False
    fractions: Sequence[float]

    def __post_init__(self) -> None:
        fractions = tuple(non_negative("a tap", tap) for tap in self.fractions)
        if not 0 < sum(fractions) <= 1 + 1e-12:
            raise IsifreeError(f"the taps must add up to between 0 and 1, not {sum(fractions):g}")
        vars(self).update(fractions=fractions)

    def _after(self, slot: float, slots: Floats) -> Floats:
        later = np.cumsum([0, *reversed(self.fractions)])[::-1]
        return np.asarray(np.interp(slots, np.arange(len(later)), later))

    @property
    def time_scale(self) -> float:
        raise IsifreeError("fixed taps hold for one slot length, so give that as the only choice")
