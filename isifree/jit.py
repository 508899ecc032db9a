"""Run an inner loop in the interpreter while work is light, and through Numba once it is heavy.

Loading Numba costs about half a second and the first compilation a few more, which small
problems should never pay. Both modes run the same source and give the same results.
"""

from collections.abc import Callable
from typing import Any


class Kernel:
    """A function that is compiled once `patience` units of work have been asked of it."""

    def __init__(
        self,
        function: Callable[..., Any],
        patience: int,
        helpers: tuple[Callable[..., Any], ...] = (),
    ) -> None:
        self.interpreted = function
        self.patience = patience
        self._helpers = helpers
        self._compiled: Callable[..., Any] | None = None

    def pick(self, work: int) -> Callable[..., Any]:
        """Return the version to call for `work` more units."""
        self.patience -= work
        return self.interpreted if self.patience > 0 else self.compiled()

    def compiled(self) -> Callable[..., Any]:
        """Return the machine-code version, which is also what `pick` gives from now on."""
        self.patience = 0
        if self._compiled is None:
            import numba.extending

            for helper in self._helpers:
                numba.extending.register_jitable(helper)
            try:
                self._compiled = numba.njit(cache=True)(self.interpreted)
            except RuntimeError:  # a read-only install without a writable home has no cache
                self._compiled = numba.njit(self.interpreted)
        return self._compiled
