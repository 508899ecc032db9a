"""Codes on a real testbed: a schedule or firmware for the pumps, and a recording back to bits."""

from isifree.testbed.microcontroller.export import firmware
from isifree.testbed.receiving.receiver import receive
from isifree.testbed.recording import Recording, read_recording
from isifree.testbed.rehearsal import rehearse
from isifree.testbed.schedule import transmit

__all__ = ["Recording", "firmware", "read_recording", "receive", "rehearse", "transmit"]
