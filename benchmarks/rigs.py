"""How often the receiver succeeds on simulated rigs, and how often it sees what is not there."""

from collections.abc import Iterator

import numpy as np

from benchmarks.measure import Row
from isifree import ISIFree, IsifreeError, design, link, testbed
from isifree.link.workers import run_jobs
from tests import rigs

_SEEDS = range(1000, 1040)  # which were not used in developing the receiver
# Someone else's preambles, with the types that they release
_PREAMBLES = [
    (1, "- M1 M1 - M1 - M1 - M1 - - M1 - M1 - M1 M1 - M1 - M1 - M1 - - M1 - M1"),
    (
        1,
        " ".join(
            symbol for symbol in "M1 - M1 M1 - - M1 - M1 M1 M1 - - -".split() for _ in range(16)
        ),
    ),
    (2, "M1 - M2 - - M1 M2 M1 - - - M2 - M1 - M2 M1 M1 -"),
    (1, "M1 - M1 - - M1 - - - M1"),
]


def _outcome(kind: str, seed: int) -> str:
    code, message = design(ISIFree(2, 1), 3), np.random.RandomState(seed).bytes(40)
    recording = rigs.record(kind, testbed.transmit(code, message, slot=1).levels, seed)
    try:
        return "whole" if testbed.receive(code, recording, slot=1).message == message else "wrong"
    except IsifreeError:
        return "refused"


def _is_fooled(kind: str, seed: int) -> bool:
    types, preamble = _PREAMBLES[seed % len(_PREAMBLES)]
    code, recording = link.scheme("ook", types=types), rigs.nothing(kind, types, seed)
    try:
        testbed.receive(code, recording, slot=1, preamble=preamble, raw_bits=8)
    except IsifreeError as error:
        return "no transmission found" not in str(error)
    return True


def rows() -> Iterator[Row]:
    found = {
        kind: list(run_jobs(_outcome, [(kind, seed) for seed in _SEEDS], None, None))
        for kind in rigs.KINDS
    }
    every = [outcome for own in found.values() for outcome in own]
    whole, wrong = every.count("whole"), every.count("wrong")
    worst = min(found, key=lambda kind: found[kind].count("whole"))
    yield Row(
        f"{len(every)} messages on simulated rigs",
        "95% whole, none wrong",
        f"{whole} whole, {wrong} wrong; worst kind: {worst}, "
        f"{found[worst].count('whole')} of {len(_SEEDS)}",
        whole >= 0.95 * len(every) and not wrong,
    )
    jobs = [(kind, seed) for kind in rigs.NOTHINGS for seed in range(1000, 1200)]
    fooled = sum(run_jobs(_is_fooled, jobs, None, None))
    yield Row(
        f"{len(jobs):,} empty recordings", "at most 2 taken for one", str(fooled), fooled <= 2
    )
