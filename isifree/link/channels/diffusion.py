"""Channels from the physics of diffusion.

Lengths are in micrometres and times in seconds, though any consistent units will do.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from isifree._support.arrays import Floats
from isifree._support.errors import IsifreeError, finite_number, non_negative
from isifree.link.channels.base import Channel, physical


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
