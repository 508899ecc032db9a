"""The threshold detector: one comparison for each type and level.

It takes, among the symbols that may follow its earlier decisions, that whose counts exceed their
thresholds by the most. So a receptor that has fired is ignored for k slots, MCSK listens to one
type at a time, MoSK picks the largest count, and independent types are judged independently.
"""

import numpy as np

from isifree._support.jit import Kernel
from isifree._support.markov import Floats, Ints
from isifree.codec.automaton import Bytes
from isifree.link.receivers.trellis import Trellis

_CANDIDATES = 14


def _detect(trellis: Trellis, counts: Ints, thresholds: Floats, symbols: Bytes) -> None:
    first, label, target, levels = trellis
    passed = np.zeros(len(thresholds) + 1)
    for level in range(len(thresholds)):
        passed[level + 1] = passed[level] + thresholds[level]
    for frame in range(counts.shape[0]):
        state = 0
        for slot in range(counts.shape[1]):
            best, choice = -np.inf, 0
            for edge in range(first[state], first[state + 1]):
                excess = 0.0
                for kind in range(counts.shape[2]):
                    level = levels[label[edge], kind]
                    excess += level * counts[frame, slot, kind] - passed[level]
                if excess > best:
                    best, choice = excess, edge
            symbols[frame, slot], state = label[choice], target[choice]


_DETECT = Kernel(_detect, patience=5_000)


def detect(trellis: Trellis, counts: Ints, thresholds: Floats) -> Bytes:
    """Decide the symbols from counts indexed by frame, slot and type."""
    symbols = np.empty(counts.shape[:2], np.uint8)
    _DETECT.pick(counts.size)(trellis, np.ascontiguousarray(counts), thresholds, symbols)
    return symbols


def fit(trellis: Trellis, counts: Ints, sent: Bytes) -> Floats:
    """Find the thresholds that make the fewest wrong symbols on a training run.

    Each lies between the mean counts of two neighbouring levels. Where a range of thresholds
    does equally well, as when none makes an error, we take its middle.
    """
    levels, counts = trellis.levels[sent].ravel(), np.ascontiguousarray(counts)
    steps = np.arange(trellis.levels.max() + 1)
    seen = np.bincount(levels, minlength=len(steps))
    means = np.bincount(levels, counts.ravel(), len(steps))[seen > 0] / seen[seen > 0]
    means = np.interp(steps, steps[seen > 0], means)
    thresholds = np.floor((means[:-1] + means[1:]) / 2) + 0.5
    errors: dict[tuple[float, ...], int] = {}

    def errors_at(level: int, value: float) -> int:
        thresholds[level] = value
        if tuple(thresholds) not in errors:
            errors[tuple(thresholds)] = int(np.sum(detect(trellis, counts, thresholds) != sent))
        return errors[tuple(thresholds)]

    for level in range(len(thresholds)):
        low, high = sorted(means[level : level + 2])
        low, high = max(low - (high - low) / 4 - 1, 0), high + (high - low) / 4 + 1
        for _ in range(2):
            values = np.unique(np.floor(np.linspace(low, high, _CANDIDATES)) + 0.5)
            wrong = np.array([errors_at(level, value) for value in values])
            # A handful of errors cannot rank thresholds, so those count as ties too.
            tied = np.flatnonzero(wrong <= max(wrong.min() + 2, min(2 * wrong.min(), 20)))
            low, high = values[max(tied[0] - 1, 0)], values[min(tied[-1] + 1, len(values) - 1)]
        thresholds[level] = np.floor((values[tied[0]] + values[tied[-1]]) / 2) + 0.5
    return thresholds
