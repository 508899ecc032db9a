"""A testbed as a recording showed it: the response of each sensor to each type, and the noise."""

import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from isifree._support.arrays import Floats
from isifree._support.errors import IsifreeError, check_version, whole_number
from isifree.formats import code_file, textio
from isifree.link.channels.base import Channel, physical

FORMAT, VERSION = "isifree-response", 1
_FIELDS = ("slot", "step", "readings", "noise", "correlation")
_NOISE_STEPS = 256


@dataclass(frozen=True, eq=False)
class Response(Channel):
    """`readings[type, n, sensor]` is what one release adds in the n-th interval of `step` seconds.

    The mean of a sensor over such an interval has Gaussian `noise`, with this `correlation` from
    one to the next. `slot` is that of the recording. All is in the sensors' own units, so a link
    on this channel takes no number of molecules: each release is as large as those measured.
    """

    slot: float
    step: float
    readings: Floats
    noise: Floats
    correlation: Floats

    def __post_init__(self) -> None:
        physical("slot", self.slot)
        physical("step", self.step)
        try:
            arrays = {name: np.array(getattr(self, name), float) for name in _FIELDS[2:]}
        except (TypeError, ValueError, OverflowError):
            raise IsifreeError(
                "readings, noise and correlation must be arrays of numbers"
            ) from None
        readings, noise, correlation = arrays.values()
        if readings.ndim != 3 or not readings.shape[2:] == noise.shape == correlation.shape:
            raise IsifreeError("readings run over type, time and sensor, and the noise over sensor")
        sound = np.all(np.abs(readings) < 1e100) and np.all((noise > 0) & (noise < 1e100))
        if not (readings.size and sound and np.all(np.abs(correlation) < 1)):
            raise IsifreeError("readings must be finite, noise positive, and correlation below 1")
        vars(self).update(arrays)
        if not np.all(self._own[1]):
            raise IsifreeError("every type must have a response")

    @property
    def types(self) -> int:
        return len(self.readings)

    @cached_property
    def _own(self) -> tuple[Any, Floats]:
        """For each type, the sensor that sees it best, and the area of its response there."""
        sensors = np.argmax(np.sum((self.readings / self.noise) ** 2, axis=1).round(6), axis=1)
        return sensors, self.readings[np.arange(self.types), :, sensors].sum(axis=1) * self.step

    @cached_property
    def _areas(self) -> Floats:
        return np.pad(np.cumsum(self.readings, axis=1) * self.step, ((0, 0), (1, 0), (0, 0)))

    def _areas_at(self, times: Floats) -> Floats:
        known = self.step * np.arange(self._areas.shape[1])
        return np.apply_along_axis(lambda areas: np.interp(times, known, areas), 1, self._areas)

    def _after(self, slot: float, slots: Floats) -> Floats:
        sensors, totals = self._own
        areas = self._areas_at(slot * slots)[np.arange(self.types), :, sensors]
        return np.asarray(1 - np.mean(areas / totals[:, None], axis=0))

    @property
    def time_scale(self) -> float:
        steps = np.arange(self._areas.shape[1], dtype=float)
        arrived = np.maximum.accumulate(1 - self._after(self.step, steps))
        return float(np.interp(0.1, arrived, steps)) * self.step

    @property
    def onset(self) -> float:
        """The time at which the earliest type's response begins to rise."""
        return self.step * first_rise(self.readings / self.noise)

    def in_bins(self, width: float, count: int, first: float = 0) -> tuple[Floats, Floats, Floats]:
        """The readings, noise and correlation of `count` other intervals, from the time `first`."""
        readings = np.diff(self._areas_at(first + width * np.arange(count + 1)), axis=1) / width
        # The variance of the area under so many steps of noise. Within a step it is taken as white.
        powers = self.correlation ** np.arange(_NOISE_STEPS)[:, None]
        spread = np.pad(np.cumsum(2 * np.cumsum(powers, axis=0) - 1, axis=0), ((1, 0), (0, 0)))
        steps = width / self.step * np.array([1, 2])
        within = np.minimum(steps, _NOISE_STEPS)
        one, two = np.transpose(
            [
                np.interp(within, np.arange(len(column)), column) * steps / within
                for column in spread.T
            ]
        )
        return (
            readings,
            self.noise * np.sqrt(one) / steps[0],
            np.clip(two / one / 2 - 1, -0.9, 0.99),
        )

    def as_counts(self, slot: float, count: int, first: float = 0) -> tuple[Floats, Floats, Floats]:
        """The same for whole slots and each type's own sensor, in shares of its whole response."""
        readings, noise, correlation = self.in_bins(slot, count, first)
        sensors, totals = self._own
        scale = slot / totals
        return readings[..., sensors] * scale, np.abs(noise[sensors] * scale), correlation[sensors]

    def save(self, path: textio.FilePath) -> None:
        """Write the response file."""
        fields = {name: np.asarray(getattr(self, name)).tolist() for name in _FIELDS}
        with textio.writing(path) as file:
            file.write(
                json.dumps({"format": FORMAT, "version": VERSION, **fields}).encode() + b"\n"
            )


def first_rise(readings: Floats) -> int:
    """Of readings by type, time and sensor: where the earliest type's rise to its peak begins."""
    onsets = []
    for pulse in np.abs(readings).max(axis=2):
        risen = int(np.argmax(pulse > pulse.max() / 2))
        onsets.append(max(np.flatnonzero(pulse[:risen] < 0.15 * pulse.max()), default=-1) + 1)
    return int(min(onsets))


def read_response(path: textio.FilePath) -> Response:
    """Read a response file, as `isifree receive --save-response` writes it."""
    with code_file.reading(path) as document:
        if not isinstance(document, dict) or str(document.get("format")).lower() != FORMAT:
            raise IsifreeError(f'not a response file: "format" is not "{FORMAT}"')
        check_version("file", whole_number("version", document.get("version"), 1), VERSION)
        return Response(*(code_file.required_field(document, name) for name in _FIELDS))
