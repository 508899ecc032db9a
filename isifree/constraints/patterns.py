"""Constraints on runs and on forbidden words, as in recording and DNA storage."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from isifree._support.errors import IsifreeError, excerpt, whole_number
from isifree.constraints import dna
from isifree.constraints.base import Constraint
from isifree.constraints.explicit_graph import ExplicitGraph, check_graph_size
from isifree.constraints.state_graph import StateGraph
from isifree.constraints.symbols import Alphabet, SymbolError, check_symbol

MAX_RUN = 1000
MAX_FORBIDDEN_LETTERS = 200_000


@dataclass(frozen=True)
class RunLength(Constraint):
    """Between two ones lie at least `least` and at most `most` zeros; `most` may be None.

    >>> round(RunLength(1, 3).capacity, 6)
    0.551463
    """

    kind = "run-length"
    least: int
    most: int | None = None

    def __post_init__(self) -> None:
        least = whole_number("the least run of zeros", self.least, 0, MAX_RUN)
        unlimited = self.most is None or self.most == math.inf
        most = (
            None
            if unlimited
            else whole_number("the longest run of zeros", self.most, least, MAX_RUN)
        )
        vars(self).update(least=least, most=most)

    def __str__(self) -> str:
        return f"RLL ({self.least},{'inf' if self.most is None else self.most})"

    def _build(self) -> StateGraph:
        def exits(zeros: int) -> Iterator[tuple[int, int]]:
            if self.most is None:
                yield 0, min(zeros + 1, self.least)
            elif zeros < self.most:
                yield 0, zeros + 1
            if zeros >= self.least:
                yield 1, 0

        memory = self.least if self.most is None else self.most
        return ExplicitGraph("01", [0], exits, lambda zeros: f"zeros={zeros}", memory)


@dataclass(frozen=True)
class Homopolymer(Constraint):
    """DNA in which no base comes more than `run` times in a row.

    >>> round(Homopolymer(3).capacity, 4)
    1.9824
    """

    kind = "homopolymer"
    run: int

    def __post_init__(self) -> None:
        vars(self).update(run=whole_number("the homopolymer run", self.run, 1, MAX_RUN))

    def __str__(self) -> str:
        return f"DNA with runs of at most {self.run}"

    def _build(self) -> StateGraph:
        def exits(run: str) -> Iterator[tuple[int, str]]:
            for symbol, base in enumerate("ACGT"):
                if base != run[0]:
                    yield symbol, base
                elif len(run) < self.run:
                    yield symbol, run + base

        return ExplicitGraph("ACGT", ["A"], exits, str, self.run)


@dataclass(frozen=True)
class Forbidden(Constraint):
    """Sequences over the letters of `alphabet` that contain none of `words`.

    >>> Forbidden("ACGT", ["GGG", "GAATTC"]).allows("AGGAATTCA")
    False
    """

    kind = "forbidden"
    alphabet: str
    words: Sequence[str]

    def __post_init__(self) -> None:
        if not isinstance(self.alphabet, str) or not self.alphabet:
            raise IsifreeError(
                f"the alphabet must be a string of letters, not {excerpt(self.alphabet)}"
            )
        whole_number("the size of the alphabet", len(self.alphabet), 1, 256)
        for letter in self.alphabet:
            if self.alphabet.count(check_symbol(letter)) > 1:
                raise IsifreeError(f"the alphabet holds {letter!r} twice")
        if isinstance(self.words, str) or not isinstance(self.words, Iterable):
            raise IsifreeError(f"the forbidden words must be a list, not {excerpt(self.words)}")
        letters, words = Alphabet(tuple(self.alphabet)), []
        for word in self.words:
            if not isinstance(word, str) or not 0 < len(word) <= MAX_RUN:
                raise IsifreeError(
                    f"a forbidden word must have 1 to {MAX_RUN} letters, not {excerpt(word)}"
                )
            try:
                words.append("".join(self.alphabet[i] for i in letters.indices(list(word))))
            except SymbolError as error:
                raise IsifreeError(f"forbidden word {excerpt(word)}: {error.cause}") from None
        whole_number(
            "the number of forbidden letters", sum(map(len, words)), 0, MAX_FORBIDDEN_LETTERS
        )
        vars(self).update(words=tuple(dict.fromkeys(words)))

    @classmethod
    def dna(
        cls,
        words: str | Iterable[str] = (),
        *,
        homopolymer: int | None = None,
        both_strands: bool = False,
        alphabet: str = "ACGT",
    ) -> "Forbidden":
        """DNA without these words, which may hold IUPAC letters, nor runs above `homopolymer`.

        With `both_strands`, each word's reverse complement is forbidden too.

        >>> Forbidden.dna("GAYC", both_strands=True).words
        ('GACC', 'GATC', 'GGTC')
        """
        plain = dna.spelled_out(words, alphabet, both_strands, MAX_FORBIDDEN_LETTERS)
        if homopolymer is not None:
            run = whole_number("the homopolymer run", homopolymer, 1, MAX_RUN - 1)
            plain = [base * (run + 1) for base in alphabet] + plain
        return cls(alphabet, plain)

    def __str__(self) -> str:
        shown = ", ".join(self.words[:6]) + (", ..." if len(self.words) > 6 else "")
        return f"{self.alphabet} without {shown or 'restriction'}"

    def _build(self) -> StateGraph:
        """A state is the longest recent suffix that begins a forbidden word (Aho and Corasick)."""
        forbidden = set(self.words)
        prefixes = {word[:end] for word in self.words for end in range(len(word))} | {""}
        check_graph_size(len(prefixes), len(prefixes) * len(self.alphabet))
        # Each state inherits the moves of its longest proper suffix that is a state too.
        moves: dict[str | None, dict[int, str]] = {
            None: dict.fromkeys(range(len(self.alphabet)), "")
        }
        queue: list[tuple[str, str | None]] = [("", None)]
        for state, suffix in queue:
            moves[state] = {}
            for symbol, inherited in moves[suffix].items():
                longer = state + self.alphabet[symbol]
                if longer in forbidden:
                    continue
                moves[state][symbol] = longer if longer in prefixes else inherited
                if longer in prefixes:
                    queue.append((longer, inherited))
        memory = max(map(len, self.words), default=0)
        return ExplicitGraph(
            self.alphabet, [""], lambda s: moves[s].items(), lambda s: s or "(start)", memory
        )
