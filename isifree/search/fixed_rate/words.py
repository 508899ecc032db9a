"""The lightest words of one length: those that release the fewest molecules."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from isifree._support.arrays import Ints
from isifree._support.errors import IsifreeError
from isifree.constraints.state_graph import State

MAX_WORK = 3_000_000  # edges followed in counting the words

Node = tuple[State, int]  # a state, and the weight of the symbols that led there


class Language(NamedTuple):
    """The words of `length` symbols that lead from `start` to a state that `closes` accepts."""

    start: State
    exits: Callable[[State, int], Sequence[tuple[int, State]]]  # by state and slot, in order
    closes: Callable[[State], bool]
    length: int
    costs: Sequence[int]


def count(language: Language, enough: int) -> int:
    """The number of words, or some number from `enough` up."""
    return _explore(language, enough)[1]


def lightest(language: Language, number: int) -> Ints:
    """So many words of least weight, in sorted order. Of equal weights the first are taken."""
    layers, _, heaviest = _explore(language, number)
    lighter = list(_words(language, layers, lambda weight: weight < heaviest))
    rest = _words(language, layers, lambda weight: weight == heaviest)
    return np.array(sorted([*lighter, *itertools.islice(rest, number - len(lighter))]))


def _explore(language: Language, enough: int) -> tuple[list[dict[Node, int]], int, int]:
    """Allow more and more weight, until there are enough words or no others.

    Return the number of ways to each node in each slot, the number of words, and that weight.
    """
    work = 0
    for heaviest in itertools.count():
        layers, complete = [{(language.start, 0): 1}], True
        for slot in range(language.length):
            reached: dict[Node, int] = {}
            for (state, weight), ways in layers[-1].items():
                exits = language.exits(state, slot)
                work += len(exits)
                if work > MAX_WORK:
                    raise IsifreeError(
                        "there are too many ways to begin a word; use fewer bits or a shorter delay"
                    )
                for symbol, target in exits:
                    node = target, weight + language.costs[symbol]
                    if node[1] <= heaviest:
                        reached[node] = reached.get(node, 0) + ways
                    else:
                        complete = False
            layers.append(reached)
        total = sum(ways for (state, _), ways in layers[-1].items() if language.closes(state))
        if total >= enough or complete:
            break
    return layers, total, heaviest


def _words(
    language: Language, layers: list[dict[Node, int]], wanted: Callable[[int], bool]
) -> Iterator[tuple[int, ...]]:
    """The words of a wanted weight, in order. A pass backwards first removes the dead ends."""
    onward: list[dict[Node, list[tuple[int, Node]]]] = [{} for _ in layers]
    onward[-1] = {node: [] for node in layers[-1] if language.closes(node[0]) and wanted(node[1])}
    for slot in reversed(range(language.length)):
        for state, weight in layers[slot]:
            steps = [(s, (to, weight + language.costs[s])) for s, to in language.exits(state, slot)]
            if steps := [step for step in reversed(steps) if step[1] in onward[slot + 1]]:
                onward[slot][state, weight] = steps
    stack: list[tuple[tuple[int, ...], Node]] = [((), node) for node in onward[0]]
    while stack:
        word, node = stack.pop()
        if len(word) == language.length:
            yield word
        for symbol, following in onward[len(word)][node]:
            stack.append(((*word, symbol), following))
