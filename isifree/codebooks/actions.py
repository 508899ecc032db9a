"""The continuations of a class up to depth d, and a choice of words among them, as counts.

Sequences of one length that end in one class are interchangeable, so they share a node. Where
molecules have a price, they must also have released equally many. An action then says only how
many sequences of each node are extended and how many become words of each bit length.
"""

from collections.abc import Container
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from isifree.constraints.state_graph import Bundle, ClassGraph


class Node(NamedTuple):
    """The sequences of one length, final class and (if priced, else zero) cost."""

    depth: int
    end: int
    cost: int

    def child(self, bundle: Bundle, priced: bool) -> "Node":
        return Node(self.depth + 1, bundle.target, self.cost + bundle.cost if priced else 0)


class Words(NamedTuple):
    """So many words of one node, each standing for a bit string of one length."""

    bits: int
    node: Node
    number: int


@dataclass(frozen=True)
class Action:
    """What the encoder does in the states of one class: the paper's U(s) and mu(s)."""

    extended: dict[Node, int]
    words: tuple[Words, ...]  # sorted, which is the order of their bit strings

    @cached_property
    def size(self) -> int:
        return sum(group.number for group in self.words)

    @cached_property
    def depth(self) -> int:
        return max(group.node.depth for group in self.words)

    @cached_property
    def probabilities(self) -> list[float]:
        """The chance that random bits pick a word of each group."""
        return [group.number / (1 << group.bits) for group in self.words]


class Tree:
    """The nodes below a class, in sorted order, so that parents come before their children."""

    def __init__(
        self, classes: ClassGraph, root: int, delay: int, priced: bool, within: Container[int]
    ) -> None:
        level = [Node(0, root, 0)]
        self.nodes = list(level)
        self.children: list[list[tuple[int, int]]] = []  # (node, how many for each sequence)
        self.level_starts = [0, 1]
        for _ in range(delay):
            below = [
                [
                    (n.child(b, priced), b.width)
                    for b in classes.bundles[n.end]
                    if b.target in within
                ]
                for n in level
            ]
            level = sorted({child for row in below for child, _ in row})
            number = {node: len(self.nodes) + i for i, node in enumerate(level)}
            self.children += [[(number[child], width) for child, width in row] for row in below]
            self.nodes += level
            self.level_starts.append(len(self.nodes))

    def arrivals(self, extended: list[int] | None = None) -> list[int]:
        """Count the sequences at each node when so many of each are extended (default: all)."""
        counts = [1] + [0] * (len(self.nodes) - 1)
        for parent, row in enumerate(self.children):
            for child, width in row:
                counts[child] += width * (counts if extended is None else extended)[parent]
        return counts

    def action(self, extended: list[int], words: list[dict[int, int]]) -> Action:
        """Make an action from the number extended and the {bits: number} at each node."""
        groups = [
            Words(bits, node, number)
            for node, lengths in zip(self.nodes, words, strict=True)
            for bits, number in lengths.items()
        ]
        used = {node: n for node, n in zip(self.nodes, extended, strict=False) if n}
        return Action(used, tuple(sorted(groups)))
