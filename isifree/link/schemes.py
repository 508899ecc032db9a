"""The modulations that a link can use. Each is a `Code`, so all go through the same pipeline."""

from functools import lru_cache

from isifree._support.errors import one_of, whole_number
from isifree._support.names import SCHEMES
from isifree.codebooks.book import bit_string
from isifree.codes.code import Code
from isifree.codes.published import mcsk
from isifree.constraints import ISIFree
from isifree.search.design import design

MAX_OOK_TYPES = 8


def scheme(name: str, *, types: int = 2, memory: int = 1, delay: int = 3) -> Code:
    """Give the code of a scheme. Each uses only the parameters that apply to it.

    isi-free  the optimal code for these types, memory and delay
    bcsk      one type, released for a 1
    mosk      one type in every slot, chosen by the bits; it uses a power of two of the types
    mcsk      memory + 1 types in turn, each released for a 1
    ook       the types keyed on and off independently
    rll       the optimal code for a single type with this memory and delay

    >>> [scheme(name, types=4).rate for name in ("bcsk", "mosk", "mcsk", "ook")]
    [1.0, 2.0, 1.0, 4.0]
    """
    one_of("scheme", name, SCHEMES)
    numbers = whole_number("types", types, 1), whole_number("memory", memory, 0)
    return _scheme(name, *numbers, whole_number("delay", delay, 1))


@lru_cache(maxsize=64)
def _scheme(name: str, types: int, memory: int, delay: int) -> Code:
    if name in ("isi-free", "rll"):
        return design(ISIFree(types if name == "isi-free" else 1, memory), delay)
    if name == "mcsk":
        return mcsk(memory)
    if name == "mosk":
        bits = whole_number("types for MoSK", types, 2, 255).bit_length() - 1
        constraint = ISIFree(2**bits, 0)
        symbols = constraint.symbols[1:]
    else:
        bits = 1 if name == "bcsk" else whole_number("types for OOK", types, 1, MAX_OOK_TYPES)
        constraint = ISIFree(bits, 0, simultaneous=bits > 1)
        symbols = tuple(
            "+".join(f"M{i + 1}" for i, bit in enumerate(bit_string(value, bits)) if bit == "1")
            or "-"
            for value in range(2**bits)
        )
    rows = [("any", bit_string(value, bits), [s], "any") for value, s in enumerate(symbols)]
    return Code.from_table(constraint, rows)
