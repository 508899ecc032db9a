"""Whether a comma or a space between digits parts two numbers, or lies within one."""

import re
from itertools import pairwise

import numpy as np

from isifree.logs.numbers import NUMBER


def separates(mark: str, cells: list[str], heading: str) -> bool:
    """Whether the comma or space in one column's cells, such as 50,200, parts two numbers."""
    rest = r"(?: \d+)*(?:[.,]\d+)?" if mark == " " else ""
    found = (re.fullmatch(rf"\s*([-+]?\d+){mark}(\d+){rest}\s*", cell) for cell in cells)
    pairs = [pair.groups() for pair in found if pair]
    if len(pairs) < 0.9 * len(cells) or any(re.match(r"0\d", right) for _, right in pairs):
        return False
    # No reading only ever rises. And as the thousands change, the rest of a number leaps.
    left, right = np.abs(np.diff(np.array(pairs, float), axis=0)).T
    counts_up = len(pairs) > 9 and all(int(a) < int(b) for (a, _), (b, _) in pairwise(pairs))
    if mark == " ":
        ungrouped = sum(not re.fullmatch(NUMBER, cell.strip()) for cell in cells) > len(cells) / 10
        return ungrouped or counts_up or bool(left.any() and np.median(right[left > 0]) < 50)
    # Decimals have one length, or else no zeros at the end.
    ragged = len({len(right) for _, right in pairs}) > 1
    untidy = ragged and any(len(right) > 1 and right[-1] == "0" for _, right in pairs)
    return heading.count(",") == 1 if heading and "(" not in heading else untidy or counts_up


def spaces_group(rows: list[list[str]]) -> bool:
    """Whether these cells are all numbers, whose spaces mark thousands."""
    numbers = all(re.fullmatch(NUMBER, cell) for row in rows for cell in row)
    columns = ([*column] for column in zip(*rows, strict=False))
    return numbers and not any(separates(" ", column, "") for column in columns)


def may_be_halves(rows: list[list[str]], names: list[str]) -> bool:
    """Whether cells between commas may be the halves of decimals, as in 0,05,0,503."""
    width = max(map(len, rows))
    rows = [row for row in rows if len(row) == width]
    if len(names) >= width or not all(re.fullmatch(r"[-+]?\d+", c) for row in rows for c in row):
        return False
    padded = any(re.match(r"0\d", cell) for row in rows for cell in row[1::2])
    repeats = any(row[0] == below[0] for row, below in pairwise(rows))  # as whole seconds would
    constant = len(names) == 1 and len({row[0] for row in rows}) == 1
    return padded or constant or 2 * len(names) == width > 2 or (len(names) > 1 and repeats)


def may_be_groups(rows: list[list[str]], names: list[str]) -> bool:
    """Whether the rows that have a cell too many all hold something like 1 080."""
    usual = len(names) or min(map(len, rows), default=0)
    longer = [" ".join(row) for row in rows if len(row) > usual]
    grouped = all(re.search(r"(^| )-?[1-9]\d{0,2} \d{3}\b", line) for line in longer)
    padded = any(re.search(r" 0\d\d\b", line) for line in longer)
    return grouped and len(longer) > 2 and (padded or len(longer) < len(rows) - 2)
