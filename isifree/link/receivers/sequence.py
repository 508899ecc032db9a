"""The sequence detector: Viterbi on the trellis, with Poisson likelihoods.

Each survivor carries its own last 16 symbols, and with them the interference that they cause.
Older symbols are decided by the best survivor, and their long tail is fed back to all.
"""

import numpy as np

from isifree._support.jit import Kernel
from isifree._support.markov import Floats, Ints
from isifree.codec.automaton import Bytes
from isifree.link.receivers.trellis import Trellis

_DEPTH = 16
_LEAST_MEAN = 1e-9  # so that an unexpected molecule is unlikely, and not impossible


def _commit(tail: Floats, taps: Floats, levels: Ints, slot: int, from_lag: int) -> None:
    for kind in range(len(levels)):
        if levels[kind]:
            for lag in range(from_lag, min(len(taps), tail.shape[1] - slot)):
                tail[kind, slot + lag] += levels[kind] * taps[lag]


def _detect(trellis: Trellis, counts: Ints, taps: Floats, tail: Floats, symbols: Bytes) -> None:
    first, label, target, levels = trellis
    states, kinds, top = len(first) - 1, counts.shape[2], levels.max()
    score, next_score = np.empty(states), np.empty(states)
    history, next_history = (
        np.zeros((states, _DEPTH), np.uint8),
        np.zeros((states, _DEPTH), np.uint8),
    )
    came_from, came_by = np.zeros(states, np.int64), np.zeros(states, np.int64)
    likelihood = np.empty((kinds, top + 1))
    for frame in range(counts.shape[0]):
        begin, best = frame * counts.shape[1], 0
        score[:] = -np.inf
        score[0] = 0
        for slot in range(symbols.shape[1]):
            next_score[:] = -np.inf
            for state in range(states):
                if score[state] == -np.inf:
                    continue
                for kind in range(kinds):
                    mean = tail[kind, begin + slot]
                    for lag in range(1, min(slot, _DEPTH) + 1):
                        mean += taps[lag] * levels[history[state, (slot - lag) % _DEPTH], kind]
                    for level in range(top + 1):
                        total = mean + level * taps[0]
                        likelihood[kind, level] = counts[frame, slot, kind] * np.log(total) - total
                for edge in range(first[state], first[state + 1]):
                    total = score[state]
                    for kind in range(kinds):
                        total += likelihood[kind, levels[label[edge], kind]]
                    if total > next_score[target[edge]]:
                        next_score[target[edge]] = total
                        came_from[target[edge]], came_by[target[edge]] = state, label[edge]
            best = int(next_score.argmax())
            if slot >= _DEPTH:
                symbol = history[came_from[best], slot % _DEPTH]
                symbols[frame, slot - _DEPTH] = symbol
                _commit(tail, taps, levels[symbol], begin + slot - _DEPTH, _DEPTH + 1)
            for state in range(states):
                for place in range(_DEPTH):
                    next_history[state, place] = history[came_from[state], place]
                next_history[state, slot % _DEPTH] = came_by[state]
            score, next_score, history, next_history = next_score, score, next_history, history
        for slot in range(max(symbols.shape[1] - _DEPTH, 0), symbols.shape[1]):
            symbols[frame, slot] = history[best, slot % _DEPTH]
            _commit(tail, taps, levels[symbols[frame, slot]], begin + slot, 1)


_DETECT = Kernel(_detect, patience=2_000, helpers=(_commit,))


def detect(
    trellis: Trellis, counts: Ints, data_slots: int, taps: Floats, background: float
) -> Bytes:
    """Decide the first `data_slots` symbols of each frame from counts by frame, slot and type.

    `taps` are the mean counts caused by a release at level 1.
    """
    frames, slots, kinds = counts.shape
    symbols = np.empty((frames, data_slots), np.uint8)
    tail = np.full((kinds, frames * slots), max(background, _LEAST_MEAN))
    padded = np.pad(taps, (0, max(_DEPTH + 1 - len(taps), 0)))
    _DETECT.pick(counts.size)(trellis, np.ascontiguousarray(counts), padded, tail, symbols)
    return symbols
