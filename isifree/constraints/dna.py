"""Words of DNA as biologists write them, spelled out as plain words."""

import itertools
import math
import re
from collections.abc import Iterable

from isifree._support.errors import IsifreeError, excerpt

_IUPAC = {
    **{"A": "A", "C": "C", "G": "G", "T": "T", "U": "T", "N": "ACGT"},
    **{"R": "AG", "Y": "CT", "S": "CG", "W": "AT", "K": "GT", "M": "AC"},
    **{"B": "CGT", "D": "AGT", "H": "ACT", "V": "ACG"},
}
_COMPLEMENT = str.maketrans("ACGT", "TGCA")


def are_bases(alphabet: object) -> bool:
    """Those of DNA or of RNA, in any order and case."""
    return isinstance(alphabet, str) and sorted(alphabet.upper().replace("U", "T")) == [*"ACGT"]


def spelled_out(
    words: str | Iterable[str], alphabet: str, both_strands: bool, most_letters: int
) -> list[str]:
    if not are_bases(alphabet):
        raise IsifreeError(f"the alphabet must be ACGT or ACGU here, not {excerpt(alphabet)}")
    text = words if isinstance(words, str) else " ".join(map(str, words))
    plain: list[str] = []
    letters = 0
    for word in re.findall(r"[^\s,;]+", text.upper()):
        if unknown := [letter for letter in word if letter not in _IUPAC]:
            raise IsifreeError(
                f"forbidden word {excerpt(word)}: {unknown[0]!r} is no base or IUPAC letter"
            )
        choices = [_IUPAC[letter] for letter in word]
        letters += len(word) * math.prod(map(len, choices))
        if letters > most_letters:
            raise IsifreeError(
                f"with {excerpt(word)}, the forbidden words spell out to more than the limit of "
                f"{most_letters:,} letters"
            )
        plain += map("".join, itertools.product(*choices))
    plain += [word[::-1].translate(_COMPLEMENT) for word in plain if both_strands]
    spelling = str.maketrans(alphabet.upper().replace("U", "T"), alphabet)
    return list(dict.fromkeys(word.translate(spelling) for word in plain))
