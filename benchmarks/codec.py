"""The codec's targets."""

import random
from collections.abc import Iterator
from pathlib import Path

from bitarray import bitarray, decodetree

from benchmarks.measure import Row, command, timed
from isifree import ISIFree, design

_MESSAGE = random.Random(0).randbytes(4 * 2**20)
_MEGABITS = len(_MESSAGE) * 8 / 1e6


def _speeds(code) -> tuple[float, float]:
    encoding, symbols = timed(code.encode, _MESSAGE, repeats=5)
    decoding, copy = timed(code.decode, symbols, repeats=5)
    assert copy == _MESSAGE
    return _MEGABITS / encoding, _MEGABITS / decoding


def _bitarray_speeds(code) -> tuple[float, float]:
    """Bits to words and back on the start state's table alone, with no states or symbols."""
    rows = code.table()
    table = {i: bitarray(row.bits) for i, row in enumerate(rows) if row.state == rows[0].state}
    tree, bits = decodetree(table), bitarray()
    bits.frombytes(_MESSAGE)
    while True:
        try:
            parsing, words = timed(lambda: list(bits.decode(tree)), repeats=5)
            break
        except ValueError:  # the last word is unfinished
            bits.append(0)
    writing, _ = timed(lambda: bitarray().encode(table, words), repeats=5)
    return _MEGABITS / parsing, _MEGABITS / writing


def rows() -> Iterator[Row]:
    for n, k, d in [(2, 1, 3), (4, 3, 4)]:
        code = design(ISIFree(n, k), d)
        pairs = zip(["Encode", "Decode"], _speeds(code), _bitarray_speeds(code), strict=True)
        for name, ours, theirs in pairs:
            found = f"{ours / theirs:.1f} times ({ours:.0f} and {theirs:.0f} Mbit/s)"
            yield Row(f"{name} ({n},{k},{d})", "twice bitarray", found, ours >= 2 * theirs)

    for n, k, d in [(2, 1, 32), (8, 7, 4)]:
        speeds = _speeds(design(ISIFree(n, k), d))
        found = "encode {:.0f}, decode {:.0f} Mbit/s".format(*speeds)
        yield Row(
            f"Codec on ({n},{k},{d}), too large to list",
            "1 Mbit/s",
            found,
            on_time=min(speeds) >= 1,
        )

    for n, k, d in [(2, 1, 3), (3, 2, 2)]:
        sliding, plain = (_speeds(design(ISIFree(n, k), d, m)) for m in ("sliding", "optimal"))
        ratios = [ours / theirs for ours, theirs in zip(sliding, plain, strict=True)]
        found = "encode {:.2f}, decode {:.2f} times".format(*ratios)
        yield Row(
            f"Sliding codec on ({n},{k},{d})",
            "half the prefix-free speed",
            found,
            min(ratios) >= 0.5,
        )

    design(ISIFree(2, 1), 3).save("code.json")
    runs = []
    for copies in (1, 10):
        Path("message").write_bytes(_MESSAGE * copies)
        runs.append(
            [
                command("encode code.json message -o symbols"),
                command("decode code.json symbols -o copy"),
            ]
        )
        assert Path("copy").read_bytes() == _MESSAGE * copies
    for name, small, large in zip(["encode", "decode"], *runs, strict=True):
        time, memory = large.seconds / small.seconds, large.megabytes / small.megabytes
        yield Row(
            f"`{name}`, 40 MiB against 4 MiB",
            "time about 10 times, memory flat",
            f"time {time:.1f} times ({large.seconds:.0f} s), memory {memory:.2f} times",
            time <= 12 and memory <= 1.1,
        )
