"""Checks on a notebook's parameters, so that a value that cannot work is named at once."""

from isifree._support.errors import IsifreeError, finite_number, whole_number


def whole_numbers(name: str, values: object, least: int, most: int | None = None) -> list[int]:
    """One whole number in the range, or a list of them, as a rising list without repeats."""
    listed = values if isinstance(values, list | tuple | range) and values else [values]
    return sorted({whole_number(name, value, least, most) for value in listed})


def inches(width: object) -> float:
    """Return a figure's width, if its text can fit."""
    number = finite_number("width", width)
    if not 3 <= number <= 20:
        raise IsifreeError(f"width must lie between 3 and 20 inches, but is {number:g}")
    return number


def check_channel(
    types: object, memory: object, most_states: int = 5000, names: str = "types and memory"
) -> None:
    """Refuse a number of types and a memory whose graph is too large to list."""
    size = (whole_number("types", types, 1, 256) + 1) ** whole_number("memory", memory, 0, 12)
    if size > most_states:
        raise IsifreeError(f"{names} give up to {size:,} states, and only {most_states:,} fit here")
