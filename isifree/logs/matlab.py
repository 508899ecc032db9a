"""A log in a MATLAB file."""

import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from isifree._support.markov import Floats
from isifree.formats import textio
from isifree.logs.columns import unevenness
from isifree.logs.containers import MAX_UNPACKED_BYTES, check_unpacked, damage_means, one_of
from isifree.logs.table import MIN_SAMPLES, TOP_ROWS, Table, typed

_MOST_SENSORS = 64  # a wider matrix is an image or a set of runs, and not a log
_COMPRESSED = 15  # the type of a compressed variable


def read_matlab(path: textio.Path, name: str | None, wanted: list[str]) -> Table:
    """Vectors of one length make a log, with at most one matrix. Scalars are its settings."""
    from scipy.io import loadmat

    with damage_means("it is not a readable MATLAB file; export it with writematrix"):
        check_unpacked(_unpacked_size(path))
        with open(path, "rb") as file, warnings.catch_warnings(action="ignore"):
            arrays = dict(_arrays(loadmat(file, simplify_cells=True), ""))
    settings = [[key.rpartition(".")[2], str(a.item())] for key, a in arrays.items() if a.size == 1]
    series = {
        k: a for k, a in arrays.items() if len(a) >= MIN_SAMPLES and a.shape[1] <= _MOST_SENSORS
    }
    logs: dict[str, list[str]] = {}
    for key, array in series.items():
        vectors = [k for k, a in series.items() if a.shape == (len(array), 1)]
        matrices = [k for k, a in series.items() if len(a) == len(array) and k not in vectors]
        if key in matrices or not matrices:
            members = list(dict.fromkeys([*vectors, key]))
            logs[", ".join(members)] = members
    asked = {text.casefold() for text in ([name] if name else wanted)}
    holding = {title: own for title, own in logs.items() if asked & {*map(str.casefold, own)}}
    members = one_of(holding or logs, None if holding else name, "variable")
    members.sort(key=lambda key: _unlike_a_clock(series[key][:, 0]))
    numbers = np.hstack([series[key] for key in members])
    names = [key * (series[key].shape[1] == 1) for key in members for _ in series[key].T]
    return Table(typed(numbers[:TOP_ROWS].tolist()), [numbers], len(numbers), True, names, settings)


def _unlike_a_clock(values: Floats) -> float:
    """Variables have no order, so the one that rises most evenly comes first."""
    rising = np.all(np.diff(values) > 0) and np.isfinite(values).all()
    return round(unevenness(values) * len(values) / np.ptp(values), 6) if rising else np.inf


def _arrays(value: Any, name: str) -> Iterator[tuple[str, Floats]]:
    """The real vectors and matrices, in structures and cells too, each down its longer side."""
    if isinstance(value, dict):
        for key, inner in value.items():
            if not key.startswith("__"):
                yield from _arrays(inner, f"{name}.{key}".removeprefix("."))
    elif isinstance(value, list) or getattr(value, "dtype", None) == np.dtype(object):
        for number, inner in enumerate(value if isinstance(value, list) else value.flat, start=1):
            yield from _arrays(inner, f"{name}({number})")
    elif isinstance(value, np.ndarray | int | float):
        array = np.atleast_2d(value)
        if array.dtype.kind in "iuf" and array.ndim == 2 and array.size:
            yield name, (array.T if array.shape[1] > len(array) else array).astype(float)


def _unpacked_size(path: textio.Path) -> int:
    """Of a MATLAB file, as its variables state it."""
    with open(path, "rb") as file:
        order = {b"IM": "<", b"MI": ">"}.get(file.read(128)[126:])
        total = file.seek(0, 2) if order is None else 0  # version 4 has no compression
        while total <= MAX_UNPACKED_BYTES and len(tag := file.read(8)) == 8:
            kind, size = struct.unpack(f"{order}II", tag)
            end = file.tell() + size
            if kind == _COMPRESSED:  # it unpacks to a tag that states its size
                size = struct.unpack(
                    f"{order}II", zlib.decompressobj().decompress(file.read(999), 8)
                )[1]
            total += size
            file.seek(end)
    return total
