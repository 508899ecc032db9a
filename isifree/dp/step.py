"""One step of the DP in one class: the best action for given word weights, with a bound."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from isifree import huffman
from isifree.dp import relaxation
from isifree.dp.branching import SEARCH, Counts, Problem, Scratch
from isifree.dp.relaxation import TreeArrays
from isifree.markov import Floats
from isifree.tree import Action

TIE = 2e-13  # profits this close count as equal
_INTERPRETED_BUDGET = 20_000


class Outcome(NamedTuple):
    """A better action if one was found, and a bound on the profit of every action."""

    action: Action | None
    bound: float
    finished: bool  # more budget would change nothing


class _Pass(NamedTuple):
    best: float
    skipped: float
    work: int
    finished: bool
    cut: Counts | None


class Step:
    """The maximisation of eq. (6) over the cuts of one tree."""

    def __init__(
        self,
        arrays: TreeArrays,
        weights: Floats,
        may_stop: NDArray[np.bool_],
        depth: int,
    ) -> None:
        """Words may end at the nodes of `may_stop`, and go no deeper than `depth`."""
        self._arrays = arrays
        may_extend = arrays.depth < depth
        self._scale = relaxation.heaviest_cut(arrays, weights, may_stop, may_extend)
        # Raising a negligible weight keeps every bound valid, and 2^weight within range.
        weights = np.maximum(weights - self._scale, -900)
        bounds = relaxation.tabulate(arrays, weights, may_stop, may_extend)
        self._dtype = np.int64 if arrays.most_words < 2**61 else object
        rising = np.flatnonzero(may_stop)[np.argsort(weights[may_stop], kind="stable")]
        links = (arrays.first, arrays.child, arrays.width.astype(self._dtype))
        self._problem = Problem(*links, may_stop, may_extend, *bounds, weights, rising)
        self._top = float(bounds.root.min())
        # A bound adds a few terms of size below 16 for each link, and GHC rounds once for each
        # bit of a word at the size of the word's weight.
        bits = arrays.most_words.bit_length() + abs(self._scale) + 4
        self._rounding = math.ulp(1.0) * (64 * len(arrays.child) + 4 * bits**2)

    def improve(self, profit: float, slack: float, budget: int) -> Outcome:
        """Try to beat `profit`, until the bound is within `slack` or `budget` is spent.

        Each pass searches only the branches bounded above a floor, which is lowered from pass to
        pass. So the most promising cuts come first, and every finished pass lowers the bound.
        """
        best, bound, cut = profit - self._scale + TIE, self._top, None
        floor, width = -math.inf, 0.0
        allowance = 4 * len(self._arrays.depth)  # the first pass is a short dive
        while bound > best + slack and budget > 0:
            found, skipped, work, finished, new_cut = self._search(best, slack, floor, 0, allowance)
            if new_cut is not None:
                best, cut = found, new_cut
            bound = min(bound, max(skipped, best))
            if not finished and floor > -math.inf:
                break
            width = 2.5 * width or (self._top - best) / 40
            floor = min(self._top - width, bound - slack)
            budget = allowance = budget - work
        action = None if cut is None else self._action(cut)
        finished = bound <= best + slack
        return Outcome(action, max(bound, best) + self._scale + self._rounding, finished)

    def fewest_words(self, profit: float, most_words: int, budget: int) -> Action | None:
        """Look for an action that ties `profit` with fewer than `most_words` words."""
        wanted = profit - self._scale - TIE
        if self._top <= wanted:
            return None
        most_words = min(most_words, self._arrays.most_words)
        cut = self._search(wanted, 0.0, -math.inf, most_words, budget).cut
        return None if cut is None else self._action(cut)

    def _search(
        self, best: float, slack: float, floor: float, most_words: int, budget: int
    ) -> _Pass:
        def run(function: Callable[..., tuple[float, float, int, bool]], allowed: int) -> _Pass:
            scratch = self._scratch()
            result = function(self._problem, scratch, best, slack, floor, most_words, allowed)
            return _Pass(*result, scratch.best if scratch.best[0] else None)

        if self._dtype is object:  # beyond Numba, and so some fifty times slower
            return run(SEARCH.interpreted, budget // 50 + 4 * len(self._arrays.depth))
        if SEARCH.patience > 0:  # the work cannot be foreseen, so try the interpreter first
            trial = run(SEARCH.interpreted, min(budget, _INTERPRETED_BUDGET))
            SEARCH.patience -= trial.work
            if trial.finished or budget <= _INTERPRETED_BUDGET:
                return trial
        return run(SEARCH.compiled(), budget)

    def _scratch(self) -> Scratch:
        nodes = len(self._arrays.depth)
        room = huffman.workspace_size(nodes, self._arrays.most_words)
        arrived, extended, below, above, words, best = np.zeros((6, nodes), dtype=self._dtype)
        arrived[0] = words[0] = 1
        groups = (np.zeros(room, self._dtype), np.empty(room), np.empty(room, np.int64))
        return Scratch(arrived, extended, below, above, words, best, *groups)

    def _action(self, cut: Counts) -> Action:
        tree, extended = self._arrays.tree, cut.tolist()
        stopped = [n - e for n, e in zip(tree.arrivals(extended), extended, strict=True)]
        weights = np.round(self._problem.weights, 13).tolist()
        return tree.action(extended, huffman.grouped_lengths(weights, stopped))
