"""The codes that the paper writes out by hand."""

from isifree._support.errors import whole_number
from isifree.codes.code import Code
from isifree.constraints import ISIFree


def mcsk(memory: int = 1) -> Code:
    """MCSK (Fig. 1): k + 1 types take turns, and a slot's type is released for a 1."""
    types = whole_number("memory", memory, 0, 100) + 1
    rows = [
        (f"slot {turn}", bit, symbol, f"slot {turn % types + 1}")
        for turn in range(1, types + 1)
        for bit, symbol in [("0", "-"), ("1", f"M{turn}")]
    ]
    return Code.from_table(ISIFree(types, memory), rows)


def modified_mcsk() -> Code:
    """The code of Fig. 3, for two types and a memory of one slot."""
    return _two_type_code(
        {
            "-": {"0": "-", "10": "M1", "11": "M2"},
            "M1": {"0": "-", "1": "M2"},
            "M2": {"0": "-", "1": "M1"},
        }
    )


def table_iii() -> Code:
    """The code of Table III, for two types, a memory of one slot and a delay of two."""
    return _two_type_code(
        {
            "-": {
                "000": "- -",
                "001": "M1 -",
                "01": "M2 -",
                "100": "- M1",
                "101": "- M2",
                "110": "M1 M2",
                "111": "M2 M1",
            },
            "M1": {"00": "- -", "01": "M2 -", "100": "- M1", "101": "- M2", "11": "M2 M1"},
            "M2": {"00": "- -", "01": "M1 -", "100": "- M1", "101": "- M2", "11": "M1 M2"},
        }
    )


def _two_type_code(words: dict[str, dict[str, str]]) -> Code:
    rows = [
        (state, bits, word, word.split()[-1])
        for state, table in words.items()
        for bits, word in table.items()
    ]
    return Code.from_table(ISIFree(types=2, memory=1), rows)
