"""Channels: how the molecules of one release are spread over the slots that follow.

Lengths are in micrometres and times in seconds, though any consistent units will do.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from isifree._support.errors import IsifreeError, finite_number, non_negative, share, whole_number
from isifree._support.markov import Floats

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
        slots = np.arange(whole_number("taps", count, 1, MAX_TAPS) + 1.0)
        return self._between(physical("slot", slot), slots)

    def _between(self, slot: float, edges: Floats) -> Floats:
        return np.maximum(-np.diff(self._after(slot, edges)), 0)

    def synchronised(self, slot: float, count: int = TAPS) -> tuple[Floats, float]:
        """The taps when the receiver shifts its slots to fill one best, and that shift in slots.

        Otherwise a delayed pulse would fall into one slot or across two by mere chance.
        """
        taps, shift = self.taps(slot, count), 0.0
        for phase in np.arange(1, _PHASES if self.continuous else 0) / _PHASES:
            edges = np.concatenate([[0], phase + np.arange(count)])
            shifted = self._between(slot, edges)
            if shifted.max() > taps.max() * (1 + 1e-6):
                taps, shift = shifted, float(phase) - 1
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


def _still_to_arrive(
    times: Floats, diffusion: float, distance: float, velocity: float, degradation: float
) -> Floats:
    """The chance that a 1-D walk first gets so far after each time, and is not yet degraded."""
    speed = math.sqrt(velocity**2 + 4 * diffusion * degradation)
    lag = 4 * diffusion * degradation / (speed + velocity) if velocity > 0 else speed - velocity
    total = math.exp(-lag * distance / (2 * diffusion))
    spread = np.sqrt(4 * diffusion * np.maximum(times, 1e-100))
    ahead, mirrored = (distance - speed * times) / spread, (distance + speed * times) / spread
    if speed == 0:
        return np.asarray(special.erf(ahead))
    # erfcx keeps the mirror term finite where its two factors overflow and underflow.
    mirror = np.exp(-(ahead**2)) * special.erfcx(mirrored)
    return np.asarray(total * (special.erfc(-ahead) - mirror) / 2)


@dataclass(frozen=True)
class _Sphere(Channel):
    diffusion: float
    radius: float
    distance: float
    degradation: float = 0.0

    def __post_init__(self) -> None:
        _check_medium(self.diffusion, self.distance, self.degradation)
        if self.distance <= physical("radius", self.radius):
            raise IsifreeError(
                f"the source is inside or on the receiver: its distance from the centre, "
                f"{self.distance:g}, must exceed the radius, {self.radius:g}"
            )


def _check_medium(diffusion: float, distance: float, degradation: float) -> None:
    physical("diffusion", diffusion)
    physical("distance", distance)
    if non_negative("degradation", degradation):
        physical("degradation", degradation)


def _spreading_time(
    diffusion: float, distance: float, velocity: float, degradation: float
) -> float:
    """The most likely time of first passage."""
    speed = math.sqrt(velocity**2 + 4 * diffusion * degradation)
    return distance**2 / (3 * diffusion + math.hypot(3 * diffusion, speed * distance))


@dataclass(frozen=True)
class AbsorbingSphere(_Sphere):
    """A point source in 3-D, `distance` from the centre of a sphere that absorbs on contact.

    Without degradation (a rate, in 1/s), (r/r0) erfc((r0 - r)/sqrt(4Dt)) has arrived by time t.

    >>> AbsorbingSphere(diffusion=79.4, radius=5, distance=10).taps(0.2, 3).round(4)
    array([0.1875, 0.0777, 0.039 ])
    """

    def _after(self, slot: float, slots: Floats) -> Floats:
        gap = self.distance - self.radius
        late = _still_to_arrive(slot * slots, self.diffusion, gap, 0.0, self.degradation)
        return self.radius / self.distance * late

    @property
    def time_scale(self) -> float:
        return _spreading_time(self.diffusion, self.distance - self.radius, 0.0, self.degradation)


@dataclass(frozen=True)
class Drift(Channel):
    """An absorbing receiver in 1-D, with a flow towards it (or away, if `velocity` < 0)."""

    diffusion: float
    distance: float
    velocity: float
    degradation: float = 0.0

    def __post_init__(self) -> None:
        _check_medium(self.diffusion, self.distance, self.degradation)
        if finite_number("velocity", self.velocity):
            physical("the size of the velocity", abs(self.velocity))

    def _after(self, slot: float, slots: Floats) -> Floats:
        medium = (self.diffusion, self.distance, self.velocity, self.degradation)
        return _still_to_arrive(slot * slots, *medium)

    @property
    def time_scale(self) -> float:
        peak = _spreading_time(self.diffusion, self.distance, self.velocity, self.degradation)
        return peak * min(1, math.sqrt(2 * self.diffusion * peak) / self.distance)


@dataclass(frozen=True)
class PassiveSphere(_Sphere):
    """A sphere that counts the molecules inside it, once a slot, without disturbing them.

    Its samples are timed so that one of them falls at the peak of the response.
    """

    absorbing = continuous = False

    def inside(self, times: Floats) -> Floats:
        """The chance that a molecule is in the sphere at each time."""
        spread = np.sqrt(4 * self.diffusion * np.maximum(times, 1e-100))
        size, centre = self.radius / spread, self.distance / spread
        near, far = centre - size, centre + size
        edges = (np.exp(-(far**2)) - np.exp(-(near**2))) / (math.sqrt(math.pi) * centre)
        exact = (special.erfc(near) - special.erfc(far) + edges) / 2
        # Once the cloud is much wider than the sphere those terms cancel, so use their series.
        uniform = 4 / (3 * math.sqrt(math.pi)) * np.minimum(size, 1) ** 3 * np.exp(-(centre**2))
        series = uniform * (1 + size**2 * (0.4 * centre**2 - 0.6))
        chance = np.where(size < 3e-3, series, np.maximum(exact, 0))
        return np.asarray(chance * np.exp(-self.degradation * times))

    @property
    def time_scale(self) -> float:
        guess = _spreading_time(self.diffusion, self.distance, 0.0, self.degradation)
        times = guess * np.geomspace(1e-3, 3, 8001)
        return float(times[self.inside(times).argmax()])

    def _after(self, slot: float, slots: Floats) -> Floats:
        """Add the next samples one by one, and integrate over the distant ones."""
        first = self.time_scale % slot or slot
        samples = self.inside(first + slot * (slots[0] + np.arange(len(slots) + 20_000)))
        points, weights = np.polynomial.legendre.leggauss(200)
        start, u = first + slot * (slots[0] + len(samples) - 0.5), (points + 1) / 2
        distant = weights @ (self.inside(start / u**2) * start / u**3) / slot  # with t = start/u^2
        return np.asarray(np.cumsum(samples[::-1])[::-1][: len(slots)] + distant)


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
