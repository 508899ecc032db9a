"""Codes on a physical diffusion channel: channels, receivers, frames, simulation and planning."""

from isifree.link.channels.base import Channel, FixedTaps
from isifree.link.channels.diffusion import AbsorbingSphere, Drift, PassiveSphere
from isifree.link.channels.measured import Response, read_response
from isifree.link.channels.pulse import Pulse, read_pulse
from isifree.link.frames import Framer
from isifree.link.information import information_rate
from isifree.link.model import Link
from isifree.link.planning.search import plan
from isifree.link.schemes import scheme
from isifree.link.simulation import simulate
from isifree.link.sweeps import sweep

__all__ = [
    "AbsorbingSphere",
    "Channel",
    "Drift",
    "FixedTaps",
    "Framer",
    "Link",
    "PassiveSphere",
    "Pulse",
    "Response",
    "information_rate",
    "plan",
    "read_pulse",
    "read_response",
    "scheme",
    "simulate",
    "sweep",
]
