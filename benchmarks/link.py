"""The link's targets."""

import json
from collections.abc import Iterator

import numpy as np

from benchmarks.measure import Row, command, timed
from isifree.link import AbsorbingSphere
from isifree.link.channels import arrivals

_SPHERE = "--diffusion 79.4 --radius 5 --distance 10"


def rows() -> Iterator[Row]:
    rng, taps = np.random.default_rng(0), AbsorbingSphere(79.4, 5, 10).taps(0.2, 200)
    released = 1000.0 * (rng.random(10**6) < 0.25)
    fast = len(released) / timed(arrivals.poisson, released, taps, 1.0, rng, repeats=3)[0]
    exact = len(released) / timed(arrivals.exact, released, taps, 1.0, rng)[0]
    found = f"{fast / 1e6:.0f} million, {fast / exact:.0f} times the exact model"
    yield Row("Poisson arrivals, 200 taps", "3 million slots/s", found, on_time=fast >= 3e6)

    runs, link = {}, f"simulate --scheme isi-free {_SPHERE} --bit-rate 5 --molecules 400 --json"
    for detector in ("threshold", "feedback", "sequence"):
        command(f"{link} --detector {detector} --max-bits 1e5")  # so that Numba has compiled
        runs[detector] = command(f"{link} --detector {detector} --frame-errors 100000")
        assert json.loads(runs[detector].output)["bit_error_rate_trials"] >= 1e7
    run = runs["threshold"]
    found = f"{run.seconds:.1f} s, {run.megabytes:.0f} MB"
    yield Row(
        "`simulate`, 1e7 bits, threshold detector",
        "10 s, 1 GB",
        found,
        run.megabytes <= 1000,
        run.seconds <= 10,
    )
    for detector, limit in [("feedback", 3), ("sequence", 10)]:
        ratio = runs[detector].seconds / run.seconds
        yield Row(
            f"The same, {detector} detector",
            f"{limit} times as long",
            f"{ratio:.1f} times",
            ratio <= limit,
        )

    run = command(f"plan {_SPHERE} --types 2 --molecules 400")
    yield Row(
        "The default `plan`, two types", "60 s", f"{run.seconds:.0f} s", on_time=run.seconds <= 60
    )
