"""What a table can send next, and so how far its decoder must look ahead to tell its rows apart."""

from collections.abc import Sequence

from isifree._support.errors import IsifreeError, excerpt

Words = Sequence[Sequence[tuple[str, tuple[int, ...], int]]]  # by state: bits, symbols, next

_MAX_WORK = 5_000_000


class FutureSets:
    """Sets of sequences of one length, as trees in which equal branches are stored once.

    A set is a number. `branches[set]` maps each first symbol to the set of what can follow it.
    Set 0 holds just the empty sequence.
    """

    def __init__(self) -> None:
        self.branches: list[dict[int, int]] = [{}]
        self.sizes = [1]
        self._numbers: dict[tuple[tuple[int, int], ...], int] = {}
        self._unions: dict[frozenset[int], int] = {}

    def after(self, word: Sequence[int], rest: int) -> int:
        """The sequences of `rest`, each with a word before it."""
        for symbol in reversed(word):
            rest = self._number(((symbol, rest),))
        return rest

    def union(self, sets: frozenset[int]) -> int:
        if len(sets) == 1:
            return next(iter(sets))
        if sets not in self._unions:
            below: dict[int, list[int]] = {}
            for each in sets:
                for symbol, rest in self.branches[each].items():
                    below.setdefault(symbol, []).append(rest)
            branches = tuple((s, self.union(frozenset(below[s]))) for s in sorted(below))
            self._unions[sets] = self._number(branches)
            if len(self._unions) > _MAX_WORK:
                raise IsifreeError("the table has too many futures to check")
        return self._unions[sets]

    def shared(self, first: int, second: int) -> list[int] | None:
        """A sequence that is in both sets, if there is one."""
        if (
            self.sizes[self.union(frozenset([first, second]))]
            == self.sizes[first] + self.sizes[second]
        ):
            return None
        for symbol, rest in self.branches[first].items():
            other = self.branches[second].get(symbol)
            if other is not None and (found := self.shared(rest, other)) is not None:
                return [symbol, *found]
        return []

    def _number(self, branches: tuple[tuple[int, int], ...]) -> int:
        if branches not in self._numbers:
            self._numbers[branches] = len(self.sizes)
            self.branches.append(dict(branches))
            self.sizes.append(sum(self.sizes[rest] for _, rest in branches))
        return self._numbers[branches]


class LookAhead:
    """The proof that in each state the next `length` symbols determine the row.

    `futures[state][row]` is the set of those symbols that can follow if the row is taken. They
    are disjoint exactly if their sizes add up to that of their union.
    """

    def __init__(self, words: Words, names: Sequence[str], alphabet: Sequence[str], delay: int):
        self.sets = sets = FutureSets()
        longest = max(len(word) for rows in words for _, word, _ in rows)
        known = [[0] * len(words)]  # for each length so far, all the futures of each state
        for self.length in range(1, delay + 1):
            self.futures = [
                [
                    sets.after(word[: self.length], known[max(self.length - len(word), 0)][target])
                    for _, word, target in rows
                ]
                for rows in words
            ]
            known.append([sets.union(frozenset(sets_of_rows)) for sets_of_rows in self.futures])
            unclear = (
                state
                for state, sets_of_rows in enumerate(self.futures)
                if sum(sets.sizes[each] for each in sets_of_rows) > sets.sizes[known[-1][state]]
            )
            state = next(unclear, None)
            if state is None and self.length >= min(longest, delay):
                return
        assert state is not None
        sets_of_rows = self.futures[state]
        a, b, future = next(
            (words[state][i][0], words[state][j][0], future)
            for j in range(len(sets_of_rows))
            for i in range(j)
            if (future := sets.shared(sets_of_rows[i], sets_of_rows[j])) is not None
        )
        raise IsifreeError(
            f"state {excerpt(names[state])}: the next {delay} symbols do not determine the row, as "
            f"{excerpt(' '.join(alphabet[s] for s in future))} can follow the bits {excerpt(a)} "
            f"and {excerpt(b)} alike"
        )
