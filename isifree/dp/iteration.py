"""Policy iteration for eq. (4), with a certificate.

For a rate R and relative values h, the best profit of one word from class s is

    (T h)(s) = max over actions of E[bits - R * slots - price * molecules + h(end)].

If T h - h <= e everywhere with e >= 0, summing along any code's words shows that its rate is
at most R + e / (the least word length). That holds for any R and h, so errors in solving for
them cannot harm it. We alternate between evaluating a policy and improving each of its
actions, and stop when this bound is within the tolerance of the rate, or time is up.
"""

import math
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from isifree.dp.policy import Family, Policy, Value, evaluate_policy, made_unichain, profit
from isifree.dp.relaxation import TreeArrays
from isifree.dp.step import Outcome, Step
from isifree.markov import Floats
from isifree.tree import Action, Tree

_FIRST_BUDGET, _LAST_BUDGET = 2_000, 2**60
_MOST_WORK_PER_SECOND = 3e6  # on the slow side, so that one search cannot overrun a deadline


class Effort(NamedTuple):
    """When to stop, and whom to tell the rate and bound after each search."""

    tolerance: float
    deadline: float  # on the clock of time.monotonic
    report: Callable[[float, float], None]
    useless_below: float = -math.inf  # stop as soon as the bound is under this

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()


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
        policy = {}
        for index in self.members:
            policy[index] = self._first_action(index, ideal, hurry=effort.seconds_left < 0)
            effort.report(math.nan, bound)
        budget = _FIRST_BUDGET
        while True:
            policy = made_unichain(policy, family)
            value = evaluate_policy(policy, family)
            settled = bound - value.rate <= effort.tolerance or bound < effort.useless_below
            if settled or effort.seconds_left < 0:
                return Solution(policy, value, bound)
            outcomes = {}
            for index, outcome in self._improvements(policy, value, budget, effort):
                outcomes[index] = outcome
                effort.report(value.rate, bound)
            if len(outcomes) == len(policy):
                excess = max(o.bound - float(value.relative[i]) for i, o in outcomes.items())
                bound = min(bound, value.rate + float(max(excess, 0)) / family.stride)
            better = {i: o.action for i, o in outcomes.items() if o.action is not None}
            policy = policy | better
            if not better:
                if sum(outcome.finished for outcome in outcomes.values()) == len(policy):
                    return Solution(policy, value, bound)  # no search can remove rounding
                budget = min(16 * budget, _LAST_BUDGET)

    def _first_action(self, index: int, ideal: Value, hurry: bool) -> Action:
        delay = self.family.stride if hurry else self.family.delay
        arrays = self._grow(index, delay) if hurry else self.tree(index)
        step = Step(arrays, self.weights(arrays, ideal), arrays.depth >= self.family.stride, delay)
        action = step.improve(-math.inf, 0.0, budget=1).action
        assert action is not None
        return action

    def _improvements(
        self, policy: Policy, value: Value, budget: int, effort: Effort
    ) -> Iterator[tuple[int, Outcome]]:
        """Search each class in turn, until the deadline.

        A word that ends in class c with room for c's own action to follow is no better than
        that longer word, as the action's profit is h(c). Leaving such words out removes a vast
        number of ties. `error` covers the rounding in that equality.
        """
        family = self.family
        profits = {i: profit(action, value, family.price) for i, action in policy.items()}
        error = family.delay * max(abs(value.relative[i] - p) for i, p in profits.items())
        needs = np.zeros(len(family.classes), dtype=int)
        needs[list(policy)] = [action.depth for action in policy.values()]
        for index in self.members:
            remaining = effort.seconds_left
            if remaining < 0:
                return
            arrays = self.tree(index)
            may_stop = arrays.depth + needs[arrays.end] > family.delay
            may_stop &= arrays.depth >= family.stride
            step = Step(arrays, self.weights(arrays, value), may_stop, family.delay)
            allowed = int(min(budget, remaining * _MOST_WORK_PER_SECOND + 1))
            outcome = step.improve(profits[index], effort.tolerance / 2, allowed)
            yield index, outcome._replace(bound=outcome.bound + float(error))
