"""Run an inner loop in the interpreter while work is light, and through Numba once it is heavy.

Loading Numba costs about half a second and the first compilation a few more, which small
problems should never pay. Both modes give the same results, to the last bit.
"""

import hashlib
import inspect
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

Function = Callable[..., Any]


class Kernel:
    """A function that is compiled once `patience` units of work have been asked of it.

    `helpers` are the functions that it calls. `loops` gives some of them a twin for compiled
    code: the interpreter is quickest with whole arrays, and Numba with plain loops. A kernel with
    such twins must make no array and meet no NaN, which lets it run faster still.
    """

    def __init__(
        self,
        function: Function,
        patience: int,
        helpers: tuple[Function, ...] = (),
        loops: Mapping[Function, Function] | None = None,
    ) -> None:
        self.interpreted = function
        self.patience = patience
        self._helpers = {helper: helper for helper in helpers} | dict(loops or {})
        self._lean = bool(loops)
        self._compiled: Function | None = None

    def pick(self, work: int) -> Function:
        """Return the version to call for `work` more units."""
        self.patience -= work
        return self.interpreted if self.patience > 0 else self.compiled()

    def compiled(self) -> Function:
        """Return the machine-code version, which is also what `pick` gives from now on."""
        self.patience = 0
        if self._compiled is None:
            import numba

            options = _lean_options() if self._lean else {}
            for helper, body in self._helpers.items():
                _make_callable(helper, body, options)
            compiled: Any = numba.njit(self.interpreted, **options)
            # The cache rests on private parts of Numba, and needs a writable folder. Without it,
            # each run compiles afresh.
            with suppress(Exception):
                compiled._cache = _cache(self.interpreted, [*self._helpers.values()])
            self._compiled = compiled
        return self._compiled


def _lean_options() -> dict[str, Any]:
    """A minimum may be taken in any order, and references go uncounted. Neither changes a result.

    The last is a private option, so it is given only if this Numba still lists it.
    """
    options: dict[str, Any] = {"fastmath": {"nnan", "nsz"}, "forceinline": True}
    with suppress(ImportError, AttributeError):
        from numba.core.cpu import CPUTargetOptions

        options |= {"_nrt": False} if hasattr(CPUTargetOptions, "_nrt") else {}
    return options


_callable: set[Function] = set()


def _make_callable(helper: Function, body: Function, options: dict[str, Any]) -> None:
    """Let compiled code run `body` where it calls `helper`."""
    from numba.extending import overload

    if helper not in _callable:
        _callable.add(helper)
        overload(helper, jit_options=options, strict=False)(lambda *arguments: body)


def _cache(function: Function, helpers: list[Function]) -> Any:
    """Numba's disk cache, made to follow the helpers' files too and to survive damage."""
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
