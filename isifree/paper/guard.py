"""Refusing the graphs on which the paper's methods would be wrong. None of this is in the paper."""

import itertools
from collections.abc import Callable, Hashable, Iterable
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from isifree.paper.graph import Graph

Node = TypeVar("Node", bound=Hashable)
_WAY_OUT = "isifree.Graph and isifree.design take such a graph"


def check_graph(graph: "Graph", delay: int | None = None) -> None:
    """Raise ValueError unless the paths can be counted or, given a delay, made into a code."""
    if delay is not None and (delay < 1 or delay % 1):
        raise ValueError(f"the delay must be a whole number of slots from 1, not {delay!r}")
    for state, edges in graph.items():
        for word, end in edges:
            if end not in graph:
                raise ValueError(f"state {state!r} leads to {end!r}, which the graph lacks")
            if len(word) != 1:
                raise ValueError(f"state {state!r}: {word!r} is not one symbol; {_WAY_OUT}")
        if delay and not edges:
            raise ValueError(f"state {state!r} is a dead end; {_WAY_OUT}")
        forks = len({word for word, _ in edges}) < len(edges)
        if forks and (delay or _counts_a_sequence_twice(graph, state)):
            raise ValueError(f"state {state!r}: one symbol leads two ways; {_WAY_OUT}")


def check_no_trap(graph: "Graph", best: Callable[["Graph"], float]) -> None:
    """Raise ValueError if a part that cannot be left is worse than another: c would not settle."""
    first = next(iter(graph))
    sources: dict[str, list[str]] = {state: [] for state in graph}
    for state, edges in graph.items():
        for edge in edges:
            sources[edge.end].append(state)
    if len(_onward(graph, first)) == len(_reach([first], sources.__getitem__)) == len(graph):
        return  # strongly connected, as the paper's graphs are
    onward = {state: _onward(graph, state) for state in graph}
    worth = {}  # of each strongly connected part, by its first state
    for state in graph:
        part = [other for other in graph if other in onward[state] and state in onward[other]]
        inside = {s: [edge for edge in graph[s] if edge.end in part] for s in part}
        if state == part[0] and inside[state]:
            worth[state] = best(inside)
    for state in worth:
        if max(worth[s] for s in worth if s in onward[state]) < max(worth.values()) - 1e-10:
            raise ValueError(f"state {state!r} has no way to the graph's best part; {_WAY_OUT}")


def _counts_a_sequence_twice(graph: "Graph", state: str) -> bool:
    """Whether two paths with the same symbols can part at this state, meet again and come back."""

    def together(pair: tuple[str, str]) -> list[tuple[str, str]]:
        return [(a.end, b.end) for a in graph[pair[0]] for b in graph[pair[1]] if a.word == b.word]

    forks = [(a.end, b.end) for a, b in itertools.combinations(graph[state], 2) if a.word == b.word]
    return any(a == b and state in _onward(graph, a) for a, b in _reach(forks, together))


def _onward(graph: "Graph", state: str) -> set[str]:
    return _reach([state], lambda source: [edge.end for edge in graph[source]])


def _reach(starts: Iterable[Node], following: Callable[[Node], Iterable[Node]]) -> set[Node]:
    reached, newest = set(starts), set(starts)
    while newest:
        newest = {node for last in newest for node in following(last)} - reached
        reached |= newest
    return reached
