"""What all kinds of codebook have in common."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Literal, NamedTuple, Protocol

from isifree._support.errors import IsifreeError
from isifree.codebooks.look_ahead import LookAhead
from isifree.constraints.state_graph import StateGraph

if TYPE_CHECKING:
    from isifree.codebooks.block_book import BlockBook
    from isifree.codebooks.row_book import RowBook

MAX_BITS = 4096  # in one bit string


class Row(NamedTuple):
    """In `state`, the input `bits` are sent as `symbols`, and the encoder moves to `next`."""

    state: str
    bits: str
    symbols: tuple[str, ...]
    next: str


class Size(NamedTuple):
    """What a device must store to use a code."""

    states: int
    words: int
    longest_bits: int
    longest_word: int


class Move(NamedTuple):
    """So many words of a state (or of each state of a class) that agree in these respects."""

    number: int
    bits: int
    slots: int
    next: int


class Book(Protocol):
    """A verified codebook, seen as a chain of states or classes that begins at number 0."""

    graph: StateGraph
    stored_as: Literal["rows", "counts", "arrays"]  # each of which has its own codec
    size: Size
    moves: list[list[Move]]
    look_ahead: LookAhead | None = None  # only a sliding code has one

    def molecules(self) -> list[float]:
        """The expected molecules in a word, for each state or class."""

    def rows(self, offset: int = 0) -> Iterator[Row]:
        """The table from a row on: the start state first, each state's rows by bit string."""

    def check_constraint(self) -> None:
        """Check that no succession of words, from any state, breaks the constraint."""

    @property
    def has_one_shape(self) -> bool:
        """Whether all words have one length and one number of bits."""
        shapes = {(move.bits, move.slots) for moves in self.moves for move in moves}
        return len(shapes) == 1 and self.look_ahead is None

    def as_rows(self) -> "RowBook":
        """The same code, row by row."""
        from isifree.codebooks.row_book import RowBook, check_listable

        check_listable(self.size, self.size.words)
        return RowBook(self.graph, self.rows())

    def as_arrays(self) -> "BlockBook":
        """The same code in arrays, which needs it to have one shape."""
        from isifree.codebooks.block_book import BlockBook

        return BlockBook.of(self.as_rows())


def check_kraft(where: str, groups: Iterable[tuple[int, int]]) -> None:
    """Check the Kraft equality, in whole numbers, for (bits, number of words) groups."""
    total = sum(number << (MAX_BITS - bits) for bits, number in groups)
    if total != 1 << MAX_BITS:
        fault = "some inputs match no word" if total < 1 << MAX_BITS else "they are not prefix-free"
        raise IsifreeError(f"{where}: the bit strings break the Kraft equality, so {fault}")


def first_codewords(groups: Iterable[tuple[int, int]]) -> list[int]:
    """Canonical Huffman: the first bit string of each (bits, number) group, shortest first."""
    firsts, value, length = [], 0, 0
    for bits, number in groups:
        value <<= bits - length
        firsts.append(value)
        value, length = value + number, bits
    return firsts


def bit_string(value: int, bits: int) -> str:
    """Write a value in so many bits, perhaps none."""
    return format(value, f"0{bits}b") if bits else ""
