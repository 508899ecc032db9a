"""The exact rate and values of the best policy, on the classes that the checker builds.

The searches find a policy in floating point, and its equations are then solved in fractions.
Nothing here needs to be trusted, as the checker confirms the result.
"""

from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise

import numpy as np

from isifree._support import exact, markov
from isifree._support.exact import Transition
from isifree.constraints.state_graph import ClassGraph
from isifree.proofs import checker
from isifree.search.effort import Effort
from isifree.search.optimal.policy import Family
from isifree.search.optimal.solve import components
from isifree.search.sliding.futures import Futures, Steps
from isifree.search.sliding.iteration import best_values
from isifree.search.sliding.subsets import Subsets

Values = list[list[Fraction]]  # of each class
_GAIN = 1e-11  # a step that seems better by less than this is only rounded differently
_ROUNDS = 50


def parts_of(edges: checker.Edges) -> Iterator[tuple[list[int], checker.Edges]]:
    """Each component's classes, and its own edges with those classes numbered from 0."""
    for members in checker.components(edges, stride=1):
        number = {index: row for row, index in enumerate(members)}
        yield members, [[number[to] for to in edges[index] if to in number] for index in members]


def best_rate_and_values(edges: checker.Edges, family: str, delay: int) -> tuple[Fraction, Values]:
    """Each component gets the values of its own best policy."""
    best, values = Fraction(), Values([] for _ in edges)
    for members, within in parts_of(edges):
        if family == "sliding" and delay > 1:
            rate, found = _for_sets(within, delay)
        else:
            rate, found = _for_words(within, delay, family == "fixed-length")
        best = max(best, rate)
        for index, row in zip(members, found, strict=True):
            values[index] = row
    return best, values


def _class_graph(edges: checker.Edges) -> ClassGraph:
    bundles = [Counter(row) for row in edges]
    target, width = np.array([bundle for row in bundles for bundle in row.items()]).T
    return ClassGraph(np.cumsum([0, *map(len, bundles)]), target, width, np.zeros_like(width))


def _for_words(edges: checker.Edges, delay: int, fixed_length: bool) -> tuple[Fraction, Values]:
    """One value for each class. Words of one length can split a periodic component further."""
    best, values = Fraction(), Values([] for _ in edges)
    for component, ideal in components(Family(_class_graph(edges), delay, fixed_length, 0.0)):
        # A code that reaches capacity would end the search before unused classes are improved.
        out_of_reach = ideal._replace(rate=ideal.rate + 1e-6)
        policy = component.solve(out_of_reach, Effort(tolerance=1e-13, settle_for=1e-13)).policy
        number = {index: row for row, index in enumerate(policy)}
        chain = [
            [(Fraction(n, 2**bits), bits, at.depth, number[at.end]) for bits, at, n in action.words]
            for action in policy.values()
        ]
        rate, found = exact.evaluate(chain, [Fraction()] * len(chain))
        best = max(best, rate)
        for index, value in zip(policy, found, strict=True):
            values[index] = [value - found[0]]
    return best, values


def _for_sets(edges: checker.Edges, delay: int) -> tuple[Fraction, Values]:
    """One value for each standard set of futures."""
    log_perron = _class_graph(edges).spectrum()[0][2]
    model = Subsets(Futures(edges, delay, log_perron))
    futures = checker.Futures(dict(enumerate(edges)), delay - 1)
    sets, places = zip(*map(futures.sets, range(len(edges))), strict=True)
    firsts = np.cumsum([0, *(len(masks) - 1 for masks in sets)])
    # The model has a state for every set, and the proof one for every standard set.
    standard = np.concatenate([model.offsets[c] + masks[1:] - 1 for c, masks in enumerate(sets)])
    place = np.concatenate([firsts[c] + ranks[1:] - 1 for c, ranks in enumerate(places)])

    def outcomes(steps: Steps, state: int) -> list[Transition]:
        parts = np.s_[steps.first[state] : steps.first[state + 1]]
        rows = zip(steps.bits[parts].tolist(), place[steps.next[parts]].tolist(), strict=True)
        return [(Fraction(1, 2**bits), bits, 1, target) for bits, target in rows]

    rough = best_values(next(model.deepening()), Effort(), model.ideal)
    steps = model.sweep(rough)
    chain = [outcomes(steps, state) for state in standard]
    values = [Fraction(v) for v in markov.on_grid(rough[standard] - rough.max(), 8)]
    for _ in range(_ROUNDS):  # policy iteration again, now with exact values
        rate, values = exact.evaluate(chain, values)
        rough = np.array(values, float)
        steps = model.sweep(rough[place])
        better = np.flatnonzero(steps.value[standard] > rough + float(rate) + _GAIN)
        if not len(better):
            break
        for row in better:
            chain[row] = outcomes(steps, standard[row])
    return rate, [[v - values[0] for v in values[a:b]] for a, b in pairwise(firsts)]
