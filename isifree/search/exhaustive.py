"""The paper's algorithm as it describes it (Section IV), on the states themselves.

For a trial rate R, value iteration finds G(R) of eq. (5): in each state it tries every cut of
the tree of continuations, and GHC gives the cut its best bit lengths. Bisection finds the root
of G. GHC can drop words, so only complete cuts are needed; and cuts whose words have the same
lengths and end states earn the same, so one of each is kept. This is the slow reference for
the other methods: it shares only GHC with them.
"""

import math
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from isifree._support import markov
from isifree._support.errors import IsifreeError
from isifree.constraints.state_graph import State, StateGraph, all_states
from isifree.search import huffman

MAX_STATES = 500
MAX_DELAY = 24
MAX_WORK = 2_000_000  # combinations tried and words stored in listing the cuts
_MAX_SWEEPS = 200_000
_PRECISION = 1e-11


class Word(NamedTuple):
    """An edge of the depth-d graph."""

    symbols: tuple[int, ...]
    end: int
    cost: int


Cut = tuple[Word, ...]
Choice = list[tuple[Word, int]]  # the words in use, each with its number of bits


class Search:
    """The DP on one strongly connected set of states, numbered as in `exits`."""

    def __init__(self, exits: Mapping[int, list[Word]], delay: int, price: float = 0.0) -> None:
        self.price = price
        self.cuts = _complete_cuts(exits, delay, price > 0)
        self._delay, self._rate = delay, 0.0
        self._values = dict.fromkeys(exits, 0.0)
        self._ceilings = {state: np.full(len(cuts), np.inf) for state, cuts in self.cuts.items()}

    def gain(self, rate: float, sign_only: bool = False) -> float:
        """G(rate), by value iteration. It lies between the least and greatest change of a sweep."""
        rise = max(self._rate - rate, self._delay * (self._rate - rate))
        self._rate = rate
        for _ in range(_MAX_SWEEPS):
            change = {s: self._best_profit(s, rise) - self._values[s] for s in self.cuts}
            low, high = min(change.values()), max(change.values())
            if high - low < _PRECISION or (sign_only and (low > 0 or high < 0)):
                return (low + high) / 2
            for state in change:  # a damped step, or a periodic chain would never settle
                self._values[state] += 0.8 * (change[state] - low)
            rise = 0.8 * (high - low)
        raise IsifreeError(f"value iteration did not settle in {_MAX_SWEEPS:,} sweeps")

    def root(self, low: float, high: float) -> float:
        """The rate between `low` and `high` at which G is zero, by bisection."""
        while high - low > _PRECISION:
            middle = (low + high) / 2
            if self.gain(middle, sign_only=True) > 0:
                low = middle
            else:
                high = middle
        return low

    def choices(self, rate: float) -> dict[int, Choice]:
        """The best action of each state; among ties, that with the fewest words."""
        self.gain(rate)
        found = {}
        for state, cuts in self.cuts.items():
            profits = [huffman.best_profit(self._weights(cut)) for cut in cuts]
            enough = max(profits) - 10 * _PRECISION
            cut = min((c for c, p in zip(cuts, profits, strict=True) if p >= enough), key=len)
            weights = [round(weight, 9) for weight in self._weights(cut)]
            lengths = huffman.grouped_lengths(weights, [1] * len(cut))
            found[state] = [
                (w, bits) for w, used in zip(cut, lengths, strict=True) for bits in used
            ]
        return found

    def _best_profit(self, state: int, rise: float) -> float:
        """The best of all cuts. No weight has gained more than `rise` since the last sweep, so
        a cut that was further behind than that need not go through GHC again."""
        ceilings, best = self._ceilings[state], -math.inf
        ceilings += rise
        for index in np.argsort(-ceilings):
            if ceilings[index] <= best:
                break
            ceilings[index] = huffman.best_profit(self._weights(self.cuts[state][index]))
            best = max(best, float(ceilings[index]))
        return best

    def _weights(self, cut: Cut) -> list[float]:
        values, rate, price = self._values, self._rate, self.price
        return [values[end] - rate * len(symbols) - price * cost for symbols, end, cost in cut]


def _complete_cuts(
    exits: Mapping[int, list[Word]], delay: int, priced: bool
) -> dict[int, list[Cut]]:
    work = 0
    digits: dict[tuple[int, int, int], int] = {}

    def profile(cut: Cut) -> int:
        """The number of words of each length, end and cost, as the digits of one integer."""
        kinds = ((len(word.symbols), word.end, word.cost * priced) for word in cut)
        return sum(1 << 24 * digits.setdefault(kind, len(digits)) for kind in kinds)

    def spend(amount: int, depth: int) -> None:
        nonlocal work
        work += amount
        if work > MAX_WORK:
            raise _too_large(f"delay {delay} has too many cuts", depth - 1)

    @cache
    def below(state: int, depth: int) -> list[Cut]:
        """The cuts of the sequences of 1 to `depth` symbols from a state."""
        deeper = {
            edge.end: below(edge.end, depth - 1) if depth > 1 else [] for edge in exits[state]
        }
        spend(12 * sum(len(cut) for edge in exits[state] for cut in deeper[edge.end]), depth)
        cuts: dict[int, Cut] = {0: ()}
        for edge in exits[state]:
            options: list[Cut] = [(edge,)]
            for cut in deeper[edge.end]:
                options.append(
                    tuple(Word(edge.symbols + w.symbols, w.end, edge.cost + w.cost) for w in cut)
                )
            spend(len(cuts) * len(options) * (1 + len(digits) // 100), depth)
            combined: dict[int, Cut] = {}
            for added, option in [(profile(option), option) for option in options]:
                for key, cut in cuts.items():
                    if key + added not in combined:
                        spend(len(cut) + len(option), depth)
                        combined[key + added] = cut + option
            cuts = combined
        return list(cuts.values())

    _refuse_if_hopeless(exits, delay)
    for depth in range(1, delay + 1):  # in rising order, so that a refusal knows what fits
        found = {state: below(state, depth) for state in exits}
    return found


def _refuse_if_hopeless(exits: Mapping[int, list[Word]], delay: int) -> None:
    """Count the cuts without listing them. Up to a million in all can usually be handled."""
    cuts, usual = dict.fromkeys(exits, 0), 0
    for depth in range(1, delay + 1):
        cuts = {s: math.prod(1 + cuts[edge.end] for edge in edges) for s, edges in exits.items()}
        if depth > MAX_DELAY or max(cuts.values()) > 10**10:
            raise _too_large(f"delay {delay} has too many cuts", usual)
        usual = depth if sum(cuts.values()) <= 10**6 else usual


def _too_large(cause: str, delay: int = 0) -> IsifreeError:
    fits = f"a delay of up to {delay} should fit, and " if delay else ""
    return IsifreeError(
        f"{cause} for the exhaustive method; {fits}the optimal method finds the same optimum"
    )


def numbered_exits(graph: StateGraph) -> tuple[list[State], dict[int, list[Word]]]:
    """List the states, and the one-symbol words that leave each."""
    states = all_states(graph, MAX_STATES)
    if states is None:
        raise _too_large(f"more than {MAX_STATES} states are too many")
    number = {state: index for index, state in enumerate(states)}
    return states, {
        index: [Word((s,), number[end], graph.costs[s]) for s, end in graph.exits(state)]
        for index, state in enumerate(states)
    }


def best_choices(exits: dict[int, list[Word]], delay: int, price: float) -> dict[int, Choice]:
    """Solve eq. (4) on each component, and return the best code, its start state first."""
    links = {state: [word.end for word in words] for state, words in exits.items()}
    searches = []
    for members in markov.cyclic_components(markov.pattern(links.values())):
        inside = set(members.tolist())
        part = {s: [word for word in exits[s] if word.end in inside] for s in sorted(inside)}
        searches.append(Search(part, delay, price))
    dearest = max(word.cost for words in exits.values() for word in words)
    low, high = -price * dearest - 0.1, math.log2(max(map(len, exits.values()))) + 0.1
    rates = [search.root(low, high) for search in searches]
    best = next(i for i, rate in enumerate(rates) if rate > max(rates) - 10 * _PRECISION)
    choices = searches[best].choices(rates[best])

    # Every recurrent class of these choices has the best rate. Keep one, and lead in to it.
    ends = [[word.end for word, _ in choices.get(s, [])] for s in exits]
    code = {s: choices[s] for s in markov.closed_sets(markov.pattern(ends))[0].tolist()}
    for state, target in markov.steps_towards(list(code), links).items():
        code[state] = [(next(word for word in exits[state] if word.end == target), 0)]
    used = markov.reachable([min(code)], lambda state: [word.end for word, _ in code[state]])
    return {state: code[state] for state in used}
