"""Geometric Huffman coding (Böcherer and Mathar, DCC 2011), on groups of equal weights.

`isifree.paper.huffman` explains the method. This version pairs off a whole group of equal weights
in one step, so 10^12 words cost little more than ten. Weights are held as their log2.

Ties: among equal weights the later one is taken first, and so never gets the shorter string.
"""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

from isifree._support.errors import IsifreeError, non_negative

_DROP_RATIO = 2 - 1e-13  # log2(4), shaded so that rounding cannot keep a word that adds nothing


def ghc(weights: Sequence[float]) -> list[int | None]:
    """Give each weight the length of its bit string, or None if it is best left unused.

    >>> ghc([0.328, 0.32, 0.22, 0.11, 0.022])
    [1, 2, 3, 3, None]
    """
    used = [i for i, weight in enumerate(weights) if non_negative(f"weight {i + 1}", weight) > 0]
    if not used:
        raise IsifreeError("at least one weight must be positive")
    # With the exponent kept apart and few digits in the rest, a ratio of 2 or 4 is seen exactly.
    parts = (math.frexp(weights[i]) for i in used)
    logs = [exponent + round(math.log2(part) * 2**40) / 2**40 for part, exponent in parts]
    groups = grouped_lengths(logs, [1] * len(used))
    lengths = {i: next(iter(group), None) for i, group in zip(used, groups, strict=True)}
    return [lengths.get(i) for i in range(len(weights))]


def grouped_lengths(log_weights: Sequence[float], counts: Sequence[int]) -> list[dict[int, int]]:
    """For `counts[i]` words of weight 2^log_weights[i], say how many get each length."""
    order = sorted((i for i, n in enumerate(counts) if n), key=lambda i: (log_weights[i], -i))
    spare = workspace_size(len(order), sum(counts)) - len(order)
    weight = [log_weights[i] for i in order] + [0.0] * spare
    count = [counts[i] for i in order] + [0] * spare
    left, right = [0] * len(count), [0] * len(count)
    root, end = merge(weight, count, len(order), left, right)
    depths: list[Counter[int]] = [Counter() for _ in range(end)]
    depths[root][0] = 1
    for group in range(end - 1, len(order) - 1, -1):
        for depth, number in depths[group].items():
            depths[left[group]][depth + 1] += number
            depths[right[group]][depth + 1] += number
    lengths = dict(zip(order, depths, strict=False))
    return [dict(lengths.get(i, {})) for i in range(len(counts))]


def workspace_size(groups: int, words: int) -> int:
    """The room that `merge` needs.

    A merge leaves one word fewer. Also, the sum over groups of 2 * bit_length(count) - 1 falls
    when a group is paired off and its odd word merged away, which takes two new groups.
    """
    return groups + min(words, 4 * groups * words.bit_length()) + 1


def merge(weight: Any, count: Any, leaves: int, left: Any, right: Any) -> tuple[int, int]:
    """Run GHC on the first `leaves` groups, sorted by rising weight; lists or arrays will do.

    Merged groups are appended, with the groups of their two halves in `left` and `right`.
    They too come in rising order, so the lightest word is always at the head of one of two
    queues. Return the root's group and the number of groups in use.
    """
    leaf, merged, end = 0, leaves, leaves
    single = -1  # a word already taken from its queue, waiting for a partner
    while leaf < leaves or merged < end:
        from_leaves = merged == end or (leaf < leaves and weight[leaf] <= weight[merged])
        group = leaf if from_leaves else merged
        if single >= 0 and weight[group] - weight[single] < _DROP_RATIO:
            weight[end], count[end] = 1 + (weight[single] + weight[group]) / 2, 1
            left[end], right[end] = single, group
            count[group] -= 1
            single, end = -1, end + 1
        elif count[group] > 1:
            weight[end], count[end] = 1 + weight[group], count[group] // 2
            left[end], right[end] = group, group
            count[group] %= 2
            single, end = -1, end + 1
        else:
            count[group] = 0
            single = group
        if count[group] == 0:
            if from_leaves:
                leaf += 1
            else:
                merged += 1
    return single, end
