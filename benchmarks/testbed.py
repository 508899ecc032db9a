"""The receiver's targets, on simulated recordings."""

import random
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Row, Run, command
from isifree import ISIFree, design, link, testbed

_SLOT = 0.2
_BYTES_AN_HOUR = 2650


def _received(code, hours: float) -> Run:
    message = random.Random(0).randbytes(round(_BYTES_AN_HOUR * hours))
    drifts = {"cross_talk": 0.2, "clock_error": 0.005, "gain_drift": -0.3, "baseline_drift": 2}
    schedule = testbed.transmit(code, message, slot=_SLOT)
    recording = testbed.rehearse(
        schedule, link.Drift(400, 200, 200), sample_rate=200, noise=0.2, **drifts
    )
    assert recording.times[-1] >= 3600 * hours
    recording.save("recording.csv")
    run = command(f"receive code.json recording.csv --slot {_SLOT} -o copy")
    assert Path("copy").read_bytes() == message
    return run


def rows() -> Iterator[Row]:
    code = design(ISIFree(2, 1), 3)
    code.save("code.json")
    _, hour, ten = (_received(code, hours) for hours in (0.05, 1, 10))  # the first compiles
    found = f"{hour.seconds:.1f} s, {hour.megabytes:.0f} MB"
    yield Row(
        "`receive`, an hour at 200 Hz",
        "10 s, 500 MB",
        found,
        hour.megabytes <= 500,
        hour.seconds <= 10,
    )
    ratio = ten.seconds / hour.seconds
    found = f"{ratio:.1f} times, {ten.megabytes:.0f} MB"
    yield Row("The same, ten hours", "about 10 times as long", found, ratio <= 12)
