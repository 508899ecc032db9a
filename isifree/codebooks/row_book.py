"""A codebook given row by row, as hand-written codes are, and the checks that it must pass."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from typing import Any

from isifree._support import markov
from isifree._support.errors import IsifreeError, excerpt, whole_number
from isifree.codebooks.book import MAX_BITS, Book, Move, Row, Size, check_kraft
from isifree.codebooks.look_ahead import LookAhead
from isifree.constraints.state_graph import Monitor, StateGraph
from isifree.constraints.symbols import Alphabet

MAX_ROWS = 200_000
_MAX_CONTEXTS = 2_000_000
_MAX_LOOK_AHEAD = 256


class RowBook(Book):
    """A `Book` of rows. The state of the first row is the start.

    The words of each state must be prefix-free, unless the decoder may look ahead as far as a
    `sliding_delay`. Without `long_words`, it may do so only if every word is one symbol.
    `look_ahead` is None for a table that has no need to.
    """

    stored_as = "rows"

    def __init__(
        self,
        graph: StateGraph,
        rows: Iterable[object],
        sliding_delay: int | None = None,
        long_words: bool = True,
    ) -> None:
        self.graph = graph
        alphabet = Alphabet(graph.alphabet)
        by_state: dict[str, list[tuple[Row, tuple[int, ...]]]] = {}
        for count, given in enumerate(rows, start=1):
            if count > MAX_ROWS:
                raise IsifreeError(f"a table may have up to {MAX_ROWS:,} rows")
            try:
                row, word = _checked_row(given, alphabet)
            except IsifreeError as error:
                raise IsifreeError(f"row {count}: {error}") from None
            by_state.setdefault(row.state, []).append((row, word))
        if not by_state:
            raise IsifreeError("the table has no rows")
        number = {state: index for index, state in enumerate(by_state)}
        self._rows: list[Row] = []
        # For each state: the bits, symbol positions and next state of each word.
        self.words: list[list[tuple[str, tuple[int, ...], int]]] = []
        for entries in by_state.values():
            entries.sort()
            _check_state([row for row, _ in entries], number)
            self._rows += [row for row, _ in entries]
            self.words.append([(row.bits, word, number[row.next]) for row, word in entries])
        self.names, self.look_ahead = list(by_state), None
        overlap = next(filter(None, map(_overlap, by_state.values())), None)
        single = all(len(row.symbols) == 1 for row in self._rows)
        if overlap and (sliding_delay is None or not (single or long_words)):
            raise IsifreeError(overlap)
        if overlap and sliding_delay:
            delay = whole_number("the delay of a sliding code", sliding_delay, 1, _MAX_LOOK_AHEAD)
            self.look_ahead = LookAhead(self.words, self.names, graph.alphabet, delay)
        self.moves = [
            [Move(n, *key) for key, n in Counter((len(b), len(w), t) for b, w, t in words).items()]
            for words in self.words
        ]
        longest_bits = max(len(row.bits) for row in self._rows)
        longest_word = max(len(row.symbols) for row in self._rows)
        self.size = Size(len(number), len(self._rows), longest_bits, longest_word)

    def as_rows(self) -> "RowBook":
        return self

    def molecules(self) -> list[float]:
        costs = self.graph.costs
        return [
            math.fsum(0.5 ** len(bits) * sum(costs[s] for s in word) for bits, word, _ in words)
            for words in self.words
        ]

    def rows(self, offset: int = 0) -> Iterator[Row]:
        return iter(self._rows[offset:])

    def check_constraint(self) -> None:
        for monitor in self.graph.monitors():
            self._watch(monitor)

    def _watch(self, monitor: Monitor) -> None:
        work = 0

        def following(place: tuple[int, Any]) -> Iterator[tuple[int, Any]]:
            nonlocal work
            state, before = place
            work += len(self.words[state])
            if work > _MAX_CONTEXTS:
                raise IsifreeError(
                    "the table has too many histories to check against the constraint"
                )
            for _, word, target in self.words[state]:
                context = before
                for position, symbol in enumerate(word, start=1):
                    context = monitor.step(context, symbol)
                    if context is None:
                        text = " ".join(self.graph.alphabet[s] for s in word)
                        raise IsifreeError(
                            f"state {excerpt(self.names[state])}: the word {excerpt(text)} "
                            f"can break the constraint at its symbol {position}"
                        )
                yield target, context

        markov.reachable([(state, monitor.opening) for state in range(len(self.words))], following)


def check_listable(size: Size, rows: int) -> None:
    if rows > MAX_ROWS:
        raise IsifreeError(
            f"the code has {size.words:,} words in {size.states:,} states, and only "
            f"{MAX_ROWS:,} can be listed at once; take a slice with offset and limit"
        )


def _checked_row(given: object, alphabet: Alphabet) -> tuple[Row, tuple[int, ...]]:
    if isinstance(given, Mapping):
        for field in Row._fields:
            if field not in given:
                raise IsifreeError(f"{field!r} is missing")
        given = [given[field] for field in Row._fields]
    if not isinstance(given, list | tuple) or len(given) != 4:
        raise IsifreeError(f"expected (state, bits, symbols, next), not {excerpt(given)}")
    state, bits, symbols, target = given
    for name in (state, target):
        if not isinstance(name, str) or not name.isprintable():
            raise IsifreeError(f"a state's name must be printable text, not {excerpt(name)}")
    if not isinstance(bits, str) or bits.strip("01") or len(bits) > MAX_BITS:
        raise IsifreeError(f"bits must be text of up to {MAX_BITS} 0s and 1s, not {excerpt(bits)}")
    word = tuple(alphabet.indices(symbols).tolist())
    if not word:
        raise IsifreeError("a word needs at least one symbol")
    return Row(state, bits, tuple(map(alphabet.names.__getitem__, word)), target), word


def _check_state(rows: list[Row], known: Mapping[str, int]) -> None:
    where = f"state {excerpt(rows[0].state)}"
    for row in rows:
        if row.next not in known:
            raise IsifreeError(f"{where}: the next state {excerpt(row.next)} has no rows")
    for short, long in pairwise(row.bits for row in rows):
        if long.startswith(short):
            raise IsifreeError(
                f"{where}: the bits {excerpt(short)} are a prefix of {excerpt(long)}"
            )
    check_kraft(where, Counter(len(row.bits) for row in rows).items())


def _overlap(entries: list[tuple[Row, tuple[int, ...]]]) -> str | None:
    """Say which word of a state is a prefix of another, if one is."""
    for first, second in pairwise(sorted(row.symbols for row, _ in entries)):
        if second[: len(first)] == first:
            return (
                f"state {excerpt(entries[0][0].state)}: the word {excerpt(' '.join(first))} "
                f"is a prefix of {excerpt(' '.join(second))}, which only a sliding code allows "
                f"(sliding=True in Code.from_table)"
            )
    return None
