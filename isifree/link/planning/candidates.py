"""The codes that a plan considers: where it starts for each scheme, and where it may go next."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from isifree.codes.code import Code
from isifree.link.schemes import MAX_OOK_TYPES, WORD_SCHEMES, scheme

MEMORIES = (1, 2, 3)
_LONGEST_MEMORY = 12
_CORRECTIONS = (0, 1, 2, 4, 8, 16)
_WORD_BITS = (12, 16, 8)  # the first is where the search starts, as it is quick to design


class Candidate(NamedTuple):
    """The arguments of `scheme`, and the errors that a frame corrects."""

    scheme: str
    memory: int | None = None
    delay: int | None = None
    bits: int | None = None
    correct: int = 0

    def code(self, types: int) -> Code:
        types = min(types, MAX_OOK_TYPES) if self.scheme == "ook" else types
        return scheme(
            self.scheme, types=types, memory=self.memory, delay=self.delay, bits=self.bits
        )


class Choices(NamedTuple):
    """What the user has fixed. None leaves the choice to the search."""

    types: int
    memories: Sequence[int] | None
    delays: Sequence[int]
    correct: int | None

    def starts(self) -> Iterator[list[Candidate]]:
        """The first candidates of each scheme that the types allow, the likeliest to win first."""
        memories = MEMORIES if self.memories is None else self.memories
        delays = sorted(self.delays, key=lambda delay: abs(delay - 3))
        several = ["mosk", "ook", "mcsk", "isi-free"] if self.types > 1 else []
        for name in ["bcsk", "rll", *several, *WORD_SCHEMES]:
            grid = itertools.product(
                [None] if name in ("bcsk", "mosk", "ook") else sorted(memories, reverse=True),
                delays if name in ("rll", "isi-free") else [None],
                _WORD_BITS[:1] if name in WORD_SCHEMES else [None],
            )
            first = [Candidate(name, *values, self.correct or 0) for values in grid]
            if first := list(filter(self._possible, first)):
                yield first

    def near(self, centre: Candidate) -> list[Candidate]:
        """The candidates one step from a leader: in memory, correction or length of word."""
        found = []
        if centre.memory is not None:
            memories = range(1, _LONGEST_MEMORY + 1) if self.memories is None else self.memories
            found += [centre._replace(memory=k) for k in memories if abs(k - centre.memory) == 1]
        if self.correct is None:
            stronger = [errors for errors in _CORRECTIONS if errors > centre.correct][:2]
            found += [centre._replace(correct=errors) for errors in stronger]
        if centre.bits is not None:
            found += [centre._replace(bits=bits) for bits in _WORD_BITS]
        return list(filter(self._possible, found))

    def _possible(self, candidate: Candidate) -> bool:
        return candidate.scheme != "mcsk" or (candidate.memory or 0) < self.types
