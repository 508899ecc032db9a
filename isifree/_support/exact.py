"""The gain and the relative values of a Markov chain with rewards, in fractions."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from graphlib import TopologicalSorter

from scipy.sparse import csgraph

from isifree._support import markov

Transition = tuple[Fraction, int, int, int]  # its probability, bits and slots, and the next state
Sum = dict[int, Fraction]  # of the values of states, and of these two terms, each with its weight:
_ONE, _RATE = -1, -2


def rate_of(chain: Sequence[Sequence[Transition]], recurrent: Sequence[int]) -> Fraction:
    """Bits over slots, in a recurrent class."""
    # With the first state's value as 0, its own equation is left to fix the rate.
    sums = _solved({state: _equation(chain[state]) for state in recurrent}, recurrent[1:])
    return -sums[recurrent[0]][_ONE] / sums[recurrent[0]][_RATE]


def evaluate(
    chain: Sequence[Sequence[Transition]], guesses: Sequence[Fraction]
) -> tuple[Fraction, list[Fraction]]:
    """The best rate R of a recurrent class, and the h with h = E[bits - R * slots + h(next)].

    Those equations leave each recurrent class free to shift, so its first state keeps its guess.
    """
    matrix = markov.pattern([outcome[3] for outcome in row] for row in chain)
    closed = [group.tolist() for group in markov.closed_sets(matrix)]
    rate = max(rate_of(chain, group) for group in closed)
    known = {_ONE: Fraction(1), _RATE: rate} | {group[0]: guesses[group[0]] for group in closed}
    labels = csgraph.connected_components(matrix, connection="strong")[1].tolist()
    groups: dict[int, list[int]] = {}
    order: TopologicalSorter[int] = TopologicalSorter()
    for state, label in enumerate(labels):
        groups.setdefault(label, []).append(state)
        order.add(label, *{labels[outcome[3]] for outcome in chain[state]} - {label})
    for label in order.static_order():
        unknown = [state for state in groups[label] if state not in known]
        sums = _solved({state: _equation(chain[state]) for state in unknown}, unknown)
        for state in reversed(unknown):
            known[state] = sum((w * known[term] for term, w in sums[state].items()), Fraction())
    return rate, [known[state] for state in range(len(chain))]


def _equation(outcomes: Iterable[Transition]) -> Sum:
    terms = {_ONE: Fraction(), _RATE: Fraction()}
    for chance, bits, slots, target in outcomes:
        terms[_ONE] += chance * bits
        terms[_RATE] -= chance * slots
        terms[target] = terms.get(target, Fraction()) + chance
    return terms


def _solved(sums: dict[int, Sum], states: Iterable[int]) -> dict[int, Sum]:
    """Gaussian elimination: afterwards the sum of each of `states` holds only later ones."""
    waiting = dict(sums)
    for state in states:
        equation = waiting.pop(state)
        leaving = 1 - equation.pop(state, Fraction())
        equation.update({term: weight / leaving for term, weight in equation.items()})
        for other in waiting.values():
            if share := other.pop(state, None):
                other.update({term: other.get(term, 0) + share * w for term, w in equation.items()})
    return sums
