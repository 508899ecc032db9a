"""The user's own labelled graph."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from isifree._support.errors import IsifreeError, excerpt, whole_number
from isifree.constraints.base import Constraint
from isifree.constraints.explicit_graph import MAX_EDGES, ExplicitGraph, check_graph_size
from isifree.constraints.state_graph import StateGraph
from isifree.constraints.symbols import MAX_ALPHABET, MAX_NAME_LENGTH, check_symbol

MAX_NEW_STATES = 10_000  # that determinisation may add
_MAX_SUBSET_WORK = 3_000_000


@dataclass(frozen=True)
class Graph(Constraint):
    """The symbol sequences along the paths of a graph, given as (from, symbol, to) edges.

    A path may begin in any state. Dead ends are removed. Where a symbol leads two ways, states
    become sets of the given ones, written {a, b}. Codes start in the first state given, if it
    leads to the best part of the graph.

    >>> round(Graph([("a", "0", "a"), ("a", "1", "b"), ("b", "0", "a")]).capacity, 4)
    0.6942
    """

    kind = "graph"
    transitions: Sequence[tuple[str, str, str]]

    def __post_init__(self) -> None:
        if isinstance(self.transitions, str) or not isinstance(self.transitions, Iterable):
            raise IsifreeError(f"a graph is a list of edges, not {excerpt(self.transitions)}")
        edges = []
        for number, edge in enumerate(self.transitions, start=1):
            if number > MAX_EDGES:
                check_graph_size(0, number)
            try:
                edges.append(checked_edge(edge))
            except IsifreeError as error:
                raise IsifreeError(f"edge {number}: {error}") from None
        if not edges:
            raise IsifreeError("the graph has no edges")
        vars(self).update(transitions=tuple(dict.fromkeys(edges)))

    def __str__(self) -> str:
        return f"a graph of {len(self.transitions):,} edges"

    def _build(self) -> StateGraph:
        alphabet = sorted({symbol for _, symbol, _ in self.transitions})
        whole_number("the number of symbols", len(alphabet), 1, MAX_ALPHABET)
        position = {symbol: index for index, symbol in enumerate(alphabet)}
        leaving: dict[str, list[tuple[int, str]]] = {}
        for source, symbol, target in self.transitions:
            leaving.setdefault(source, []).append((position[symbol], target))
        for _, _, target in self.transitions:
            leaving.setdefault(target, [])
        work = 0
        names: dict[str, frozenset[str]] = {}
        added = 0

        def exits(states: frozenset[str]) -> Iterator[tuple[int, frozenset[str]]]:
            nonlocal work, added
            targets: dict[int, set[str]] = {}
            for state in states:
                work += len(leaving[state])
                for symbol, target in leaving[state]:
                    targets.setdefault(symbol, set()).add(target)
            added += len(states) > 1
            if added > MAX_NEW_STATES or work > _MAX_SUBSET_WORK:
                raise IsifreeError(
                    f"some symbols of the graph lead two ways, and the deterministic form is too "
                    f"large (over {MAX_NEW_STATES:,} new states); give a deterministic graph"
                )
            for symbol in sorted(targets):
                yield symbol, frozenset(targets[symbol])

        def name(states: frozenset[str]) -> str:
            text = ", ".join(sorted(states))
            if len(states) > 1:
                text = "{" + text + "}"
                while text in leaving or names.setdefault(text, states) != states:
                    text += "'"
            return text

        starts = [frozenset([state]) for state in leaving]
        return ExplicitGraph(alphabet, starts, exits, name, memory=min(len(leaving), 256))


def checked_edge(edge: object) -> tuple[str, str, str]:
    """Return an edge as three strings. Whole numbers may serve as names."""
    if not isinstance(edge, list | tuple) or len(edge) != 3:
        raise IsifreeError(f"expected (from, symbol, to), not {excerpt(edge)}")
    source, symbol, target = (str(part) if hasattr(part, "__index__") else part for part in edge)
    for state in (source, target):
        if not (
            isinstance(state, str) and 0 < len(state) <= MAX_NAME_LENGTH and state.isprintable()
        ):
            raise IsifreeError(
                f"a state needs a printable name of 1 to {MAX_NAME_LENGTH} characters, "
                f"not {excerpt(state)}"
            )
    return source, check_symbol(symbol), target
