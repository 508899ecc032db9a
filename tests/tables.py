"""Comparing a notebook's table with the committed one.

A simulated number X comes with X_low and X_high, its 95% interval. NumPy may change its random
streams, so two such numbers agree if their intervals overlap when made twice as wide. The columns
before the first X say what was simulated and must be equal. Other columns after it, such as the
name of the best scheme, follow from the random numbers, and the notebook's asserts cover them.
"""

import numpy as np
import pandas as pd


def read(path):
    return pd.read_csv(path, comment="#", dtype={"bits": str})


def differences(computed, committed, name):
    """Describe each cell that differs."""
    if list(computed) != list(committed):
        return [f"{name}: the columns are {list(computed)}, but were {list(committed)}"]
    if len(computed) != len(committed):
        return [f"{name}: there are {len(computed)} rows, but there were {len(committed)}"]
    columns = list(committed)
    estimates = [c for c in columns if f"{c}_low" in columns and f"{c}_high" in columns]
    exact = columns[: columns.index(estimates[0])] if estimates else columns
    agree = {c: _equal(computed[c], committed[c]) for c in exact}
    agree |= {c: _overlap(computed, committed, c) for c in estimates}
    return [
        f"{name}, row {row + 1}, column {c}: {computed[c].iloc[row]}, "
        f"but was {committed[c].iloc[row]}"
        for c, same in agree.items()
        for row in np.flatnonzero(~same)
    ]


def _equal(new, old):
    if pd.api.types.is_numeric_dtype(old) and pd.api.types.is_numeric_dtype(new):
        new, old = new.to_numpy(float), old.to_numpy(float)
        return np.isclose(new, old, rtol=1e-8, atol=2e-9, equal_nan=True)
    return new.to_numpy().astype(str) == old.to_numpy().astype(str)


def _overlap(computed, committed, column):
    def widened(table):
        value = table[column].fillna(0).to_numpy(float)  # an empty cell: no error was seen
        return [2 * table[f"{column}_{end}"].to_numpy(float) - value for end in ("low", "high")]

    (low, high), (old_low, old_high) = widened(computed), widened(committed)
    return (low <= old_high) & (old_low <= high)
