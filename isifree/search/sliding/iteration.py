"""Policy iteration on sets of futures, and then a search among ties for few states.

Every step takes one slot, so the rate is the long-run gain of the values in a step. Only additions
and exact products are used, in a fixed order, so every machine finds the same policy.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from isifree._support import markov
from isifree._support.arrays import Floats, Ints
from isifree.search.effort import Effort
from isifree.search.sliding.futures import Steps
from isifree.search.sliding.runs import Runs
from isifree.search.sliding.subsets import Subsets

TIE = 2e-10  # bits a slot: the most that a preference among tied steps can cost
_ROUNDS = 60
_SETTLED = 2e-12
_TIDYING_ROUNDS = 4


class SlidingPolicy(NamedTuple):
    """A step for every state, and the states of its best recurrent class."""

    steps: Steps
    states: Ints
    shares: Floats  # of the time spent in each of those
    rate: float


def best_values(model: Subsets | Runs, effort: Effort, values: Floats) -> Floats:
    """The relative values of the best policy, from a guess at them."""
    for _ in range(_ROUNDS):
        steps = model.sweep(values)
        change = steps.value - values
        effort.report(float(change.min()), float(change.max()))
        if np.ptp(change) < _SETTLED or effort.spent:
            break
        values = _evaluate(steps, values, float(np.ptp(change)))
    return values


def _chain(steps: Steps) -> tuple[markov.Matrix, Floats]:
    """The transition matrix, and the expected bits of each state."""
    chances, size = np.ldexp(1.0, -steps.bits.astype(np.int32)), len(steps.value)
    matrix = sparse.csr_array((chances, steps.next, steps.first), shape=(size, size))
    return matrix, np.add.reduceat(chances * steps.bits, steps.first[:-1])


def _evaluate(steps: Steps, values: Floats, error: float) -> Floats:
    """Follow one policy until its values settle, to well within the `error` of the last sweep."""
    matrix, bits = _chain(steps)
    change = np.zeros_like(values)
    for _ in range(min(20_000, 50 + 400_000_000 // matrix.nnz)):
        before, change = change, bits + matrix @ values - values
        values = values + 0.75 * (change - change.max())  # damped, for periodic chains
        if np.abs(change - before).max() < max(1e-6 * error, 2e-14):
            break
    # States that are trapped in a poorer class sink without end. Skip ahead, so that they leave.
    if np.ptp(change) > max(1e3 * np.abs(change - before).max(), _SETTLED):
        values = values + 0.25 * (change - change.max()) / np.ptp(change)
    return values


def small_policy(
    model: Subsets | Runs, values: Floats, bonus: float, start: SlidingPolicy | None, effort: Effort
) -> SlidingPolicy:
    """A policy within `bonus` of the best, with few states.

    Steps get a bonus for leading to favoured states: at first those with low numbers, and then
    those in which the last policy spent most time. So time gathers in ever fewer states.
    """
    found = [] if start is None else [start]
    favour = np.linspace(0.05, 0, len(values))
    for _ in range(_TIDYING_ROUNDS):
        if found:
            last = found[-1]
            ranks = np.argsort(np.argsort(last.shares.round(12), kind="stable"))
            favour = np.linspace(0.05, 0, len(values))
            favour[last.states] = 0.3 + 0.7 * ranks / len(ranks)
        found.append(_recurrent(model.sweep(values + bonus * favour)))
        if effort.spent or (len(found) > 1 and len(found[-1].states) >= len(found[-2].states)):
            break
    return min(found, key=lambda policy: len(policy.states))


def _recurrent(steps: Steps) -> SlidingPolicy:
    """Of the policy's recurrent classes, the one of highest rate and then fewest states."""
    matrix, bits = _chain(steps)
    matrix = matrix.copy()
    matrix.sum_duplicates()
    found = []
    for states in sorted(markov.closed_sets(matrix), key=len)[:50]:
        shares = markov.stationary(matrix[states][:, states])
        found.append(
            SlidingPolicy(steps, states, shares, float(np.cumsum(shares * bits[states])[-1]))
        )
    best = max(policy.rate for policy in found)
    return next(policy for policy in found if policy.rate > best - 1e-12)
