"""Finite graphs and Markov chains: components, long-run shares and Perron vectors."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import TypeAlias, TypeVar

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from isifree._support.arrays import Floats, Ints
from isifree._support.errors import IsifreeError

Matrix: TypeAlias = sparse.csr_array
Node = TypeVar("Node", bound=Hashable)

_DENSE_SIZE = 300  # below this, dense algebra beats sparse
_FACTORABLE_SIZE = 20_000
_ITERATED_SIZE = 4096
_MOST_ITERATIONS = 5_000
_PERRON_PRECISION = 2e-14
_SOLVED_BITS = 52
_TURNING_POINT = 0.4342944819  # any number far from the simple fractions will do


def reachable(starts: Iterable[Node], successors: Callable[[Node], Iterable[Node]]) -> list[Node]:
    """List the nodes that can be reached from `starts`, in breadth-first order."""
    order = list(dict.fromkeys(starts))
    seen = set(order)
    for node in order:
        for successor in successors(node):
            if successor not in seen:
                seen.add(successor)
                order.append(successor)
    return order


def steps_towards(goal: Iterable[int], successors: Mapping[int, Iterable[int]]) -> dict[int, int]:
    """Map each node that can reach `goal` from outside to its next node on a shortest way."""
    predecessors: dict[int, list[int]] = {}
    for node, targets in successors.items():
        for target in targets:
            predecessors.setdefault(target, []).append(node)
    order = sorted(goal)
    seen = set(order)
    steps = {}
    for target in order:
        for node in predecessors.get(target, ()):
            if node not in seen:
                seen.add(node)
                steps[node] = target
                order.append(node)
    return steps


def to_matrix(rows: Sequence[Mapping[int, float]]) -> Matrix:
    """Build a square sparse matrix from one {column: value} mapping for each row."""
    first = np.cumsum([0, *map(len, rows)])
    columns = np.array([column for row in rows for column in row], dtype=np.int64)
    values = np.array([float(value) for row in rows for value in row.values()])
    return sparse.csr_array((values, columns, first), shape=(len(rows), len(rows)))


def pattern(successors: Iterable[Iterable[int]]) -> Matrix:
    """Build the 0/1 matrix of a graph from the successors of each node."""
    return to_matrix([dict.fromkeys(row, 1.0) for row in successors])


def cyclic_components(matrix: Matrix) -> list[Ints]:
    """Find the strongly connected components that hold a cycle, ordered by first member."""
    _, labels = csgraph.connected_components(matrix, connection="strong")
    cyclic = np.flatnonzero((np.bincount(labels)[labels] > 1) | (matrix.diagonal() > 0))
    order = cyclic[np.argsort(labels[cyclic], kind="stable")]
    groups = np.split(order, np.flatnonzero(np.diff(labels[order])) + 1) if len(order) else []
    return sorted(groups, key=lambda group: group[0])


def closed_sets(matrix: Matrix) -> list[Ints]:
    """Find the components that no edge leaves: a chain's recurrent classes."""
    _, labels = csgraph.connected_components(matrix, connection="strong")
    sources = np.repeat(labels, np.diff(matrix.indptr))
    leaking = set(np.unique(sources[sources != labels[matrix.indices]]).tolist())
    return [group for group in cyclic_components(matrix) if labels[group[0]] not in leaking]


def on_grid(values: Floats, bits: int) -> Floats:
    """Round to multiples of 2^-bits.

    The turning point is not at one half, where exact results often lie and noise would decide.
    """
    return np.asarray(np.ldexp(np.floor(np.ldexp(values, bits) + _TURNING_POINT), -bits))


def solve(system: Matrix, right: Floats) -> Floats:
    """Solve a linear system to the nearest 2^-52, with the same result on any machine.

    A library's answer has noise in its last digits, which differs between processors. We correct
    it with a residual that is summed exactly. That leaves an error near 1e-30, and the rounding
    removes it.
    """
    matrix = system.toarray() if len(right) <= _DENSE_SIZE else system.tocsc()
    library = np.linalg.solve if len(right) <= _DENSE_SIZE else linalg.spsolve
    guess = np.ldexp(np.rint(np.ldexp(library(matrix, right), _SOLVED_BITS)), -_SOLVED_BITS)
    system = sparse.csr_array(system)
    parts = [a * x for a in _halves(system.data) for x in _halves(-guess[system.indices])]
    terms, first = np.column_stack(parts).ravel(), 4 * system.indptr.astype(np.int64)
    residual = [
        math.fsum([b, *terms[first[i] : first[i + 1]].tolist()]) for i, b in enumerate(right)
    ]
    return np.asarray(guess + on_grid(library(matrix, np.array(residual)), _SOLVED_BITS))


def _halves(values: Floats) -> tuple[Floats, Floats]:
    """Split floats into two of 26 bits each, whose products are exact (Dekker)."""
    scaled = values * (2**27 + 1)
    high = scaled - (scaled - values)
    return high, values - high


def solve_bordered(transition: Matrix, border: Floats, reward: Floats) -> Floats:
    """Solve h + g * border = reward + P h with h[0] = 0, returning g in place of h[0].

    The chain P must have a single recurrent class. g is the long-run reward over the long-run
    border.
    """
    size = len(border)
    source = np.repeat(np.arange(size), np.diff(transition.indptr))
    kept, others = transition.indices > 0, np.arange(1, size)
    rows = np.concatenate([np.arange(size), others, source[kept]])
    columns = np.concatenate([np.zeros(size, int), others, transition.indices[kept]])
    values = np.concatenate([border, np.ones(size - 1), -transition.data[kept]])
    return solve(sparse.csr_array((values, (rows, columns)), shape=(size, size)), reward)


def stationary(transition: Matrix) -> Floats:
    """Give the stationary distribution of an irreducible chain."""
    size = transition.shape[0]
    weights = np.ones(size)
    if size > _ITERATED_SIZE:  # the factors of a large, tangled chain would be dense
        backwards = sparse.csr_array(transition.T)
        for _ in range(_MOST_ITERATIONS):
            before, weights = weights, (weights + backwards @ weights) / 2
            if np.abs(weights - before).max() <= 1e-15 * weights.max():
                return np.asarray(weights / math.fsum(weights))
    if size > 1:
        balance = (sparse.eye_array(size) - transition.T).tocsc()
        weights[0], weights[1:] = 1, solve(balance[1:, 1:], -balance[1:, [0]].toarray().ravel())
    return weights / math.fsum(weights)


def long_run_shares(transition: Matrix, start: int) -> Floats:
    """Give the expected long-run share of visits to each state, for a chain begun in `start`."""
    size = transition.shape[0]
    groups = closed_sets(transition)
    arrivals = np.zeros(size)
    arrivals[start] = 1
    transient = np.setdiff1d(np.arange(size), np.concatenate(groups))
    if len(groups) > 1 and start in transient:
        staying = sparse.eye_array(len(transient)) - transition[transient][:, transient]
        arrivals = solve(staying.T, arrivals[transient]) @ transition[transient]
    shares = np.zeros(size)
    for group in groups:
        reaching = math.fsum(arrivals[group]) if len(groups) > 1 else 1
        shares[group] = stationary(transition[group][:, group]) * reaching
    return shares


def perron(matrix: Matrix) -> tuple[float, Floats]:
    """Give the largest eigenvalue of an irreducible non-negative matrix, and its eigenvector.

    For any positive v the eigenvalue lies between the least and the greatest of (Av)/v
    (Collatz and Wielandt). We iterate until these meet and return the greater, a true bound.
    """
    size = matrix.shape[0]
    vector = np.ones(size)
    factorable = size <= _FACTORABLE_SIZE
    for round_ in range(200 if factorable else 10**10 // (16 * matrix.nnz) + 20):
        image = matrix @ vector
        ratios = image / vector
        low, high = float(ratios.min()), float(ratios.max())
        if high - low <= _PERRON_PRECISION * high * (1 if round_ < 30 else 50):
            return high, vector
        if factorable and (size <= _DENSE_SIZE or round_ >= 25):
            # Inverse iteration, rescaled so that tiny entries keep their relative accuracy.
            scaled = sparse.diags_array(1 / vector) @ matrix @ sparse.diags_array(vector)
            shifted = high * (1 + _PERRON_PRECISION) * sparse.eye_array(size) - scaled
            vector = vector * np.abs(linalg.spsolve(shifted.tocsc(), np.ones(size)))
        else:
            vector = image + low / 4 * vector  # the shift damps periodic graphs
            for _ in range(15):
                vector = matrix @ vector
        vector = np.maximum(vector / vector.max(), 1e-290)
    raise IsifreeError(
        f"the largest eigenvalue of a graph of {size:,} classes did not settle: "
        f"it lies between {low:.12g} and {high:.12g}"
    )
