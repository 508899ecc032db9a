"""Slow, plain computations that share no code with the package."""

import random

import numpy as np


def isi_free(symbols, memories):
    """Definition 1, with a memory for each type."""
    last = {}
    for slot, symbol in enumerate(symbols):
        for release in [] if symbol == "-" else symbol.split("+"):
            kind = int(release[1:].split(":")[0])
            if slot - last.get(kind, -np.inf) <= memories[kind - 1]:
                return False
            last[kind] = slot
    return True


def follows(edges, symbols, starts=None):
    """Whether some path of the graph spells these symbols."""
    states = set(starts or (source for source, _, _ in edges))
    for symbol in symbols:
        states = {t for source, label, t in edges if source in states and label == symbol}
    return bool(states)


def table_average(rows, amount):
    """The long-run amount for each word, by powers of the damped transition matrix."""
    states = {state: i for i, state in enumerate(dict.fromkeys(row.state for row in rows))}
    matrix, amounts = np.eye(len(states)) / 2, np.zeros(len(states))
    for row in rows:
        matrix[states[row.state], states[row.next]] += 0.5 ** len(row.bits) / 2
        amounts[states[row.state]] += 0.5 ** len(row.bits) * amount(row)
    return np.linalg.matrix_power(matrix, 2**14)[0] @ amounts


def table_rate(rows):
    return table_average(rows, lambda r: len(r.bits)) / table_average(
        rows, lambda r: len(r.symbols)
    )


def table_words(rows, bits):
    """The rows that these bits pick, with zeros to fill the last."""
    words = {(row.state, row.bits): row for row in rows}
    state, used, position = rows[0].state, [], 0
    while position < len(bits):
        length = 0
        while (state, bits[position : position + length].ljust(length, "0")) not in words:
            length += 1
        row = words[state, bits[position : position + length].ljust(length, "0")]
        state, position = row.next, position + length
        used.append(row)
    return used


def random_graph(seed, deterministic=True):
    """A small graph that may be reducible or periodic, and may have dead ends."""
    rng = random.Random(seed)
    size, periodic = rng.randint(2, 5), rng.random() < 0.3
    edges = []
    for state in range(size):
        targets = [t for t in range(size + 1) if not periodic or t % 2 != state % 2]
        pick = rng.sample if deterministic else lambda letters, k: rng.choices(letters, k=k)
        for symbol in pick("abc", k=rng.choice([1, 2, 2, 3])):
            edges.append((f"s{state}", symbol, f"s{rng.choice(targets)}"))
    return edges
