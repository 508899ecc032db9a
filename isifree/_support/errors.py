"""The one exception that bad input raises, and the checks on parameters that raise it."""

import math
from contextlib import suppress
from numbers import Integral, Real


class IsifreeError(ValueError):
    """A parameter, file or stream is unusable. The message names the cause and the place."""

    __module__ = "isifree"  # the name under which users meet it


def whole_number(name: str, value: object, least: int, most: int | None = None) -> int:
    """Return `value` as an int if it is a whole number in the range."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise IsifreeError(f"{name} must be a whole number, not {excerpt(value)}")
    number = int(value)
    if number < least:
        raise IsifreeError(f"{name} must be at least {least}, not {excerpt(number)}")
    if most is not None and number > most:
        raise IsifreeError(f"{name} is limited to {most:,}, not {excerpt(number)}")
    return number


def finite_number(name: str, value: object) -> float:
    """Return `value` as a float if it is a finite real number."""
    with suppress(OverflowError):
        if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
            return float(value)
    raise IsifreeError(f"{name} must be a finite number, not {excerpt(value)}")


def non_negative(name: str, value: object) -> float:
    """Return `value` as a float if it is finite and at least zero."""
    number = finite_number(name, value)
    if number < 0:
        raise IsifreeError(f"{name} must not be negative, but is {number:g}")
    return number


def positive(name: str, value: object) -> float:
    """Return `value` as a float if it is finite and above zero."""
    number = finite_number(name, value)
    if number <= 0:
        raise IsifreeError(f"{name} must be positive, but is {number:g}")
    return number


def share(name: str, value: object) -> float:
    """Return `value` as a float if it lies strictly between 0 and 1."""
    number = finite_number(name, value)
    if not 0 < number < 1:
        raise IsifreeError(f"{name} must lie strictly between 0 and 1, but is {number:g}")
    return number


def one_of(name: str, value: object, choices: tuple[str, ...]) -> str:
    """Return `value` if it is among the choices."""
    if not isinstance(value, str) or value not in choices:
        raise IsifreeError(f"{name} must be one of {', '.join(choices)}; not {excerpt(value)}")
    return value


def excerpt(value: object) -> str:
    """Quote a user's value briefly, with control characters escaped."""
    text = repr(value)
    return text if len(text) <= 40 else text[:37] + "..."


def check_version(what: str, version: int, newest: int) -> None:
    """Refuse a file or transmission from a later release."""
    if version > newest:
        raise IsifreeError(
            f"the {what} has format version {excerpt(version)}, and this isifree reads up to "
            f"{newest}; upgrade isifree"
        )
