"""The codes that the paper writes out by hand, checked and ready to use."""

from isifree import paper
from isifree._support.errors import whole_number
from isifree.codes.code import Code
from isifree.constraints import ISIFree


def mcsk(memory: int = 1) -> Code:
    """MCSK (Fig. 1): k + 1 types take turns, and a slot's type is released for a 1."""
    memory = whole_number("memory", memory, 0, 100)
    return _adopted(paper.mcsk(memory), ISIFree(memory + 1, memory))


def modified_mcsk() -> Code:
    """The code of Fig. 3, for two types and a memory of one slot."""
    return _adopted(paper.MODIFIED_MCSK, ISIFree(types=2, memory=1))


def table_iii() -> Code:
    """The code of Table III, for two types, a memory of one slot and a delay of two."""
    return _adopted(paper.TABLE_III, ISIFree(types=2, memory=1))


def _adopted(code: dict[str, dict[str, paper.Edge]], constraint: ISIFree) -> Code:
    rows = [(state, bits, *edge) for state in code for bits, edge in code[state].items()]
    return Code.from_table(constraint, rows)
