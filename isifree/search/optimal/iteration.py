"""Policy iteration for eq. (4), with a certificate.

For a rate R and relative values h, the best profit of one word from class s is

    (T h)(s) = max over actions of E[bits - R * slots - price * molecules + h(end)].

If T h - h <= e everywhere with e >= 0, summing along any code's words shows that its rate is
at most R + e / (the least word length). That holds for any R and h, so errors in solving for
them cannot harm it. We alternate between evaluating a policy and improving each of its
actions, and stop when this bound is within the tolerance of the rate, or the effort is spent.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from isifree._support.arrays import Floats
from isifree.codebooks.actions import Action, Tree
from isifree.search.effort import Effort
from isifree.search.optimal.policy import (
    Family,
    Policy,
    Value,
    evaluate_policy,
    made_unichain,
    profit,
)
from isifree.search.optimal.relaxation import TreeArrays
from isifree.search.optimal.step import Outcome, Step

_FIRST_BUDGET, _LAST_BUDGET = 2_000, 2**60  # steps for one class in one round
_PATIENCE = 20_000_000  # steps spent on the last digits before a gap of `settle_for` will do


class Solution(NamedTuple):
    """A policy, its value, and a bound on the net rate of all codes in its component."""

    policy: Policy
    value: Value
    bound: float


class Component:
    """The DP on one strongly connected set of classes."""

    def __init__(self, family: Family, members: list[int], within: list[int]) -> None:
        """Words run between `members`, and may pass through any class `within`."""
        self.family, self.members = family, members
        self._within = set(within)
        self._trees: dict[int, TreeArrays] = {}

    def tree(self, index: int) -> TreeArrays:
        if index not in self._trees:
            self._trees[index] = self._grow(index, self.family.delay)
        return self._trees[index]

    def _grow(self, index: int, depth: int) -> TreeArrays:
        family = self.family
        return TreeArrays(Tree(family.classes, index, depth, family.price > 0, self._within))

    def weights(self, arrays: TreeArrays, value: Value) -> Floats:
        """The log2 of the weight q that GHC gives a word at each node."""
        net = value.relative[arrays.end] - value.rate * arrays.depth
        return np.asarray(net - self.family.price * arrays.cost)

    def solve(self, ideal: Value, effort: Effort) -> Solution:
        """Iterate from the values of unlimited delay, whose rate is the capacity."""
        family, bound = self.family, ideal.rate
        start, policy = ideal.coarse(), {}
        for index in self.members:
            policy[index] = self._first_action(index, start, effort)
            effort.report(math.nan, bound)
        budget, patience = _FIRST_BUDGET, _PATIENCE
        outcomes: dict[int, Outcome] = {}
        while True:
            if not outcomes:  # the policy is new
                policy = made_unichain(policy, family)
                value = evaluate_policy(policy, family)
            gap = bound - value.rate
            will_do = gap <= effort.settle_for and value.rate >= effort.wanted_rate
            closed = gap <= effort.tolerance or (will_do and budget > patience)
            if closed or bound < effort.wanted_rate or effort.spent:
                return Solution(policy, value, bound)
            unfinished = [i for i in policy if i not in outcomes or not outcomes[i].finished]
            for index, outcome in self._improvements(unfinished, policy, value, budget, effort):
                outcomes[index] = outcome
                patience -= outcome.work * (will_do and budget > _FIRST_BUDGET)
                effort.report(value.rate, bound)
            if len(outcomes) == len(policy):
                excess = max(o.bound - float(value.relative[i]) for i, o in outcomes.items())
                bound = min(bound, value.rate + float(max(excess, 0)) / family.stride)
            if better := {i: o.action for i, o in outcomes.items() if o.action is not None}:
                policy, outcomes = policy | better, {}
            elif sum(outcome.finished for outcome in outcomes.values()) == len(policy):
                return Solution(policy, value, bound)  # no search can remove rounding
            else:
                budget = min(16 * budget, _LAST_BUDGET)

    def step(self, index: int, value: Value, depth: int) -> Step:
        """The choice among all actions of a class whose words have at most `depth` symbols."""
        arrays = self.tree(index)
        may_stop = (arrays.depth >= self.family.stride) & (arrays.depth <= depth)
        return Step(arrays, self.weights(arrays, value), may_stop, depth)

    def _first_action(self, index: int, value: Value, effort: Effort) -> Action:
        stride = self.family.stride
        if effort.spent:  # there must be a code all the same, so take the quickest to find
            arrays = self._grow(index, stride)
            step = Step(arrays, self.weights(arrays, value), arrays.depth >= stride, stride)
        else:
            step = self.step(index, value, self.family.delay)
        outcome = step.improve(-math.inf, 0.0, budget=1)
        effort.work_left -= outcome.work
        assert outcome.action is not None
        return outcome.action

    def _improvements(
        self, indices: list[int], policy: Policy, value: Value, budget: int, effort: Effort
    ) -> Iterator[tuple[int, Outcome]]:
        """Search each of these classes in turn, until the effort is spent.

        A word that ends in class c with room for c's own action to follow is no better than
        that longer word, as the action's profit is h(c). Leaving such words out removes a vast
        number of ties. `error` covers the rounding in that equality.
        """
        family = self.family
        profits = {i: profit(action, value, family.price) for i, action in policy.items()}
        error = family.delay * max(abs(value.relative[i] - p) for i, p in profits.items())
        needs = np.zeros(len(family.classes), dtype=int)
        needs[list(policy)] = [action.depth for action in policy.values()]
        for index in indices:
            if effort.spent:
                return
            arrays = self.tree(index)
            may_stop = arrays.depth + needs[arrays.end] > family.delay
            may_stop &= arrays.depth >= family.stride
            step = Step(arrays, self.weights(arrays, value), may_stop, family.delay)
            allowed = int(min(budget, effort.allowance + 1))
            outcome = step.improve(profits[index], effort.tolerance / 2, allowed)
            effort.work_left -= outcome.work
            yield index, outcome._replace(bound=outcome.bound + float(error))
