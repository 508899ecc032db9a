"""A link: a code, a channel, a budget and a receiver, and the quantities that follow."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property, lru_cache

import numpy as np

from isifree._support.errors import IsifreeError, non_negative, one_of
from isifree._support.markov import Floats
from isifree._support.names import ARRIVALS, DETECTORS
from isifree.codes.code import Code
from isifree.link.channels.base import TAPS, Channel, physical
from isifree.link.frames import FRAME_BITS, Framer
from isifree.link.receivers.trellis import molecular_constraint

_MAX_COUNT = 1e15

_framer = lru_cache(maxsize=64)(Framer)


@dataclass(frozen=True)
class Link:
    """Everything that decides a link's error rates.

    `molecules` is the budget for each information bit. Give the pace either as `slot`, in
    seconds, or as `bit_rate`, in information bits per second; both budgets include the frames'
    overhead, so links with equal budgets compare fairly. `noise` is the background, in molecules
    of each type counted per second. The true channel is `gain` times as strong as the one for
    which the receiver is set up.
    """

    code: Code
    channel: Channel
    _: KW_ONLY
    molecules: float
    slot: float | None = None
    bit_rate: float | None = None
    noise: float = 0.0
    detector: str = "threshold"
    arrivals: str = "poisson"
    frame_bits: int = FRAME_BITS
    taps: int = TAPS
    gain: float = 1.0

    def __post_init__(self) -> None:
        molecular_constraint(self.code)
        if not isinstance(self.channel, Channel):
            raise IsifreeError("the channel must be one such as AbsorbingSphere(79.4, 5, 10)")
        if (self.slot is None) == (self.bit_rate is None):
            raise IsifreeError("give either a slot length or a bit rate")
        physical("molecules", self.molecules)
        physical("gain", self.gain)
        non_negative("noise", self.noise)
        one_of("detector", self.detector, DETECTORS)
        if one_of("arrivals", self.arrivals, ARRIVALS) == "exact" and not self.channel.absorbing:
            raise IsifreeError(
                "a passive receiver can count a molecule again and again, so use Poisson arrivals"
            )
        if not self.response.any():
            raise IsifreeError(
                f"no molecule arrives within {self.taps} slots of {self.slot_length:g} s; "
                f"use longer slots or more taps"
            )
        strongest = (
            self.release * max(self.gain, 1) * max(self.channel.beyond(self.slot_length, 0), 1)
        )
        if strongest + self.noise * self.slot_length > _MAX_COUNT:
            raise IsifreeError(f"counts are limited to {_MAX_COUNT:g} molecules in a slot")

    @property
    def framer(self) -> Framer:
        """The frames that the link sends."""
        return _framer(self.code, self.frame_bits)

    @property
    def slot_length(self) -> float:
        """The slot in seconds, however the pace was given."""
        if self.slot is not None:
            return physical("slot", self.slot)
        return self.frame_bits / self.framer.slots / physical("bit rate", self.bit_rate)

    @property
    def bits_per_second(self) -> float:
        """The information rate before any loss, however the pace was given."""
        return self.frame_bits / self.framer.slots / self.slot_length

    @property
    def release(self) -> float:
        """The molecules in one release at level 1."""
        return self.molecules * self.frame_bits / self.framer.releases

    @cached_property
    def _synchronised(self) -> tuple[Floats, float]:
        return self.channel.synchronised(self.slot_length, self.taps)

    @property
    def response(self) -> Floats:
        """The taps that are simulated one by one, on the receiver's clock."""
        return self._synchronised[0]

    @property
    def main_tap(self) -> int:
        """The tap on which the receiver decides.

        A threshold listens at the strongest. Feedback can cancel later taps but not earlier ones,
        so the sequence detector starts at the first tap of any strength.
        """
        enough = self.response.max() * (0.15 if self.detector == "sequence" else 1)
        return int(np.argmax(self.response >= enough))

    @property
    def clock_lag(self) -> float:
        """The seconds by which the receiver's slots trail the transmitter's."""
        return max(self.main_tap + self._synchronised[1], 0) * self.slot_length

    @property
    def truncated(self) -> float:
        """The share of all counts that come after the taps. They are added as steady background."""
        late = 1 - float(self.response.sum()) / self.channel.beyond(self.slot_length, 0)
        return late if late > 1e-12 else 0.0
