"""The one place that uses private parts of Numba. If they change, its public API serves instead."""

import hashlib
import inspect
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba

Function = Callable[..., Any]


def uncounted_references() -> dict[str, Any]:
    """The option that switches reference counting off, if this Numba still lists it."""
    with suppress(AttributeError):
        return {"_nrt": False} if hasattr(numba.core.cpu.CPUTargetOptions, "_nrt") else {}
    return {}


def compiled(function: Function, helpers: list[Function], options: dict[str, Any]) -> Function:
    """`njit`, with a disk cache that follows the helpers' files too and survives damage."""
    dispatcher: Any = numba.njit(function, **options)
    try:
        dispatcher._cache = _cache(function, helpers)
    except Exception:  # the public cache would miss a change in a helper, and needs a folder too
        with suppress(RuntimeError):
            dispatcher = numba.njit(function, cache=not helpers, **options)
    return dispatcher  # type: ignore[no-any-return]


def _cache(function: Function, helpers: list[Function]) -> Any:
    from numba.core.caching import FunctionCache

    files = sorted({inspect.getfile(each) for each in [function, *helpers]})
    sources = hashlib.sha256(b"".join(Path(file).read_bytes() for file in files)).hexdigest()

    class Cache(FunctionCache):  # type: ignore[misc]
        def _index_key(self, *arguments: Any) -> Any:
            return super()._index_key(*arguments), sources

        def load_overload(self, *arguments: Any) -> Any:
            try:
                return super().load_overload(*arguments)
            except Exception:  # a damaged file can raise nearly anything
                with suppress(OSError):
                    self.flush()
                return None

        def save_overload(self, *arguments: Any) -> None:
            with suppress(Exception):  # a full disk only costs the next run a compilation
                super().save_overload(*arguments)

    # Without its hook for the key, a changed helper would go on running from stale machine code.
    for hook in ("_index_key", "load_overload", "save_overload", "flush"):
        getattr(FunctionCache, hook)
    return Cache(function)
