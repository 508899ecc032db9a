"""A codebook stored as counts: one action for each class, however many states and words."""

from collections.abc import Iterator, Mapping
from functools import cache

from isifree._support.errors import IsifreeError
from isifree.codebooks.actions import Action
from isifree.codebooks.book import Book, Move, Row, Size, bit_string
from isifree.codebooks.word_order import WordOrder
from isifree.constraints.state_graph import ClassGraph, State, StateGraph

MAX_DELAY = 256
MAX_CLASSES = 4096


def countable_classes(graph: StateGraph) -> ClassGraph:
    """The classes of a graph, unless there are too many to design for."""
    if graph.class_count > MAX_CLASSES:
        raise IsifreeError(
            f"the constraint has {graph.class_count:,.9g} classes of states; up to {MAX_CLASSES:,} "
            f"would fit, which for the ISI-free constraint means any memory up to 12"
        )
    return graph.classes


class CountBook(Book):
    """A `Book` that holds every state of the classes in `policy`. The first class is the start."""

    stored_as = "counts"

    def __init__(self, graph: StateGraph, policy: Mapping[int, Action], priced: bool) -> None:
        self.graph, self.priced = graph, priced
        self.orders = {
            index: WordOrder(graph.classes, index, action, priced, f"class {index}")
            for index, action in policy.items()
        }
        self.start: State = graph.member(next(iter(policy)), 0)
        number = {index: position for position, index in enumerate(policy)}
        self.moves = []
        for index, action in policy.items():
            for group in action.words:
                if group.node.end not in number:
                    raise IsifreeError(
                        f"class {index}: words end in class {group.node.end}, which has no words"
                    )
            self.moves.append(
                [Move(n, bits, node.depth, number[node.end]) for bits, node, n in action.words]
            )
        self.size = Size(
            states=sum(map(graph.class_size, policy)),
            words=sum(graph.class_size(index) * action.size for index, action in policy.items()),
            longest_bits=max(action.words[-1].bits for action in policy.values()),
            longest_word=max(action.depth for action in policy.values()),
        )

    def check_constraint(self) -> None:
        """Its words are paths of the graph, so there is nothing to check."""

    def molecules(self) -> list[float]:
        return [order.molecules() for order in self.orders.values()]

    def rows(self, offset: int = 0) -> Iterator[Row]:
        for index, order in self.orders.items():
            states, words = self.graph.class_size(index), order.action.size
            skipped = min(offset // words, states)
            offset -= skipped * words
            for rank in range(skipped, states):
                yield from self._state_rows(self.graph.member(index, rank), order, offset)
                offset = 0

    def _state_rows(self, state: State, order: WordOrder, offset: int) -> Iterator[Row]:
        graph, name = self.graph, self.graph.name(state)
        exits = cache(graph.exits)
        groups = zip(order.action.words, order.first_ranks, order.first_codewords, strict=True)
        for (bits, node, number), first_rank, first_codeword in groups:
            for word in range(offset, number):
                symbols, end = [], state
                for edge in order.edges(node, first_rank + word):
                    symbol, end = exits(end)[edge]
                    symbols.append(graph.alphabet[symbol])
                yield Row(
                    name, bit_string(first_codeword + word, bits), tuple(symbols), graph.name(end)
                )
            offset = max(offset - number, 0)
