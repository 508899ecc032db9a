"""Among tied optima, prefer few words and a short delay.

An action can replace another of the same profit without changing the rate. The search for such
ties has a fixed budget, so the result is small but not proved to be the smallest.
"""

from isifree.codebooks.actions import Action
from isifree.search.effort import Effort
from isifree.search.optimal.iteration import Component, Solution
from isifree.search.optimal.policy import Policy, Value, profit

_BUDGET = 400
_LARGEST = 10**6  # no tie brings an action of more words than this within a nanomachine's reach


def shrink(component: Component, solution: Solution, effort: Effort) -> Policy:
    """Replace each action by the smallest tied one that can be found."""
    policy = dict(solution.policy)
    for index, action in solution.policy.items():
        if not effort.spent and 1 < action.size <= _LARGEST:
            policy[index] = _smallest_tie(component, index, action, solution.value)
            effort.report(solution.value.rate, solution.bound)
    return policy


def _smallest_tie(component: Component, index: int, action: Action, value: Value) -> Action:
    budget = _BUDGET + 4 * len(component.tree(index).depth)
    target = profit(action, value, component.family.price)
    depth = action.depth
    while depth > 0:
        # The search counts the words that GHC will drop as well, so allow for some.
        tie = component.step(index, value, depth).fewest_words(target, 2 * action.size, budget)
        if tie is not None and (tie.size, tie.depth) < (action.size, action.depth):
            action = tie
        if depth < action.depth and tie is None:
            break
        depth = min(depth, action.depth) - 1
    return action
