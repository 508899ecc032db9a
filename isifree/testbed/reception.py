"""What `receive` found in a recording."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from isifree._support.errors import IsifreeError
from isifree._support.markov import Floats, Ints
from isifree.codec.automaton import Bytes
from isifree.link.channels.measured import Response
from isifree.testbed.learning import coloured
from isifree.testbed.recording import Sampler
from isifree.testbed.tracking import Track

_NAMED_FRAMES = 12


@dataclass(frozen=True)
class Contents:
    """The frames of a transmission. Those that were lost are named, and are zeros in `partial`."""

    partial: bytes = b""
    frames: int = 0
    frame_bytes: int = 0
    lost: list[int] = field(default_factory=list)  # counted from 1
    edges: list[int] = field(default_factory=list)  # the first slot of each frame, and the end
    cause: str = ""  # what is wrong, apart from single frames


@dataclass(frozen=True, eq=False)
class Reception:
    """The message or the raw `bits`, and how the receiver came by them."""

    bits: Bytes | None
    levels: Ints  # for each slot, the level at which each type was taken to be released
    _contents: Contents
    _track: Track
    _sampler: Sampler
    _nominal_slot: float

    @property
    def message(self) -> bytes:
        """The bytes that were sent. If any are lost or in doubt, this raises an error."""
        if self.bits is not None:
            raise IsifreeError("raw bits have no checks, so there is no message; use `bits`")
        if self.problem:
            raise IsifreeError(self.problem)
        return self._contents.partial

    @property
    def partial(self) -> bytes:
        """The frames that passed their check, with zero bytes in place of the others."""
        return self._contents.partial

    @property
    def lost(self) -> list[int]:
        """The frames that failed their check, counted from 1."""
        return self._contents.lost

    @property
    def problem(self) -> str:
        """Why there is no whole message, or the empty string."""
        contents, parts = self._contents, []
        size = contents.frame_bytes
        for frame in contents.lost[:_NAMED_FRAMES]:
            last = min(frame * size, len(contents.partial))
            parts.append(f"{frame} (bytes {(frame - 1) * size + 1} to {last})")
        named = ", ".join(parts) + ", ..." * (len(contents.lost) > _NAMED_FRAMES)
        lost = f"lost {len(contents.lost)} of {contents.frames} frames: {named}" * bool(parts)
        return "; ".join(filter(None, [contents.cause, lost]))

    @property
    def times(self) -> Floats:
        """The time at which the response to each slot begins, on the recording's clock."""
        return self._track.edges[:-1]

    @property
    def lost_spans(self) -> list[tuple[float, float]]:
        """When each lost frame began and ended."""
        edges = self._track.edges.take(self._contents.edges, mode="clip").tolist()
        return [(edges[frame - 1], edges[frame]) for frame in self.lost]

    @property
    def clock_error(self) -> float:
        """By what share a slot was longer, on the recording's clock, than it was said to be."""
        return float(np.diff(self._track.edges).mean() / self._nominal_slot - 1)

    @cached_property
    def fit(self) -> tuple[Floats, Floats, Floats]:
        """The middle of each bin, and for each sensor its mean reading and what the model gave."""
        edges = self._sampler.bin_edges(self._track.edges)
        seen = self._sampler.between(edges)
        errors = coloured(self._track.errors, self._track.carry).reshape(seen.shape)
        return (edges[1:] + edges[:-1]) / 2, seen, seen - errors

    @cached_property
    def response(self) -> Response:
        """The testbed as it was measured, for `link.simulate` and `link.plan`."""
        readings = coloured(self._track.response, self._track.carry)
        readings = readings.reshape(len(readings), -1, len(self._track.carry))
        errors = self.fit[1] - self.fit[2]
        power = np.mean(errors**2, axis=0) + (1e-6 * np.abs(readings).max()) ** 2
        correlation = np.clip(np.mean(errors[1:] * errors[:-1], axis=0) / power, -0.5, 0.99)
        slot = self._nominal_slot
        return Response(slot, slot / self._sampler.bins, readings, np.sqrt(power), correlation)

    def summary(self) -> dict[str, Any]:
        """The outcome as plain values, as `isifree receive --json` prints them."""
        response = self.response
        found: dict[str, Any] = {
            "start": float(self.times[0]),
            "end": float(self._track.edges[-1]),
            "clock_error": self.clock_error,
            "peak_to_noise": np.max(
                np.abs(response.readings) / response.noise, axis=(1, 2)
            ).tolist(),
        }
        if self.bits is not None:
            return found | {"bits": "".join(map(str, self.bits.tolist()))}
        return found | {
            "intact": not self.problem,
            "problem": self.problem or None,
            "frames": self._contents.frames,
            "lost": self.lost,
            "bytes": len(self.partial),
            "message_hex": None if self.problem else self.partial.hex(),
        }
