"""Check a proof of the best rate of a delay-limited code: python checker.py proof.json

This file stands alone, and needs only NumPy. All its arithmetic is on integers and fractions.

A proof gives a rate R, and a value h for each state that an encoder can be in. In one step an
encoder reads some bits and sends some symbols. Call E[bits - R * symbols + h(next state)] the
*worth* of that step. This program finds the greatest worth of any step from each state.

- If it never exceeds h(state), then over many steps the values cancel, and bits <= R * symbols
  plus a constant, on average. So no code has a rate above R.
- If it equals h(state) throughout a part of the graph that the steps do not leave, then those
  steps make a code of rate R.

Allow an hour or two to read it. For proofs about words (`optimal` and `fixed-length`), skip step
4b. In step 1, read only your own kind of constraint. What is marked "speed only" cannot make a
false proof pass, and neither can `Work` or any other limit of size, which only refuse.
"""

import bisect
import itertools
import json
import math
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np

FORMAT, VERSION = "isifree-proof", 1
MAX_FILE_BYTES, MAX_CLASSES, MAX_FUTURES, MAX_DELAY, MAX_BITS = 2**25, 512, 17, 64, 32
MAX_WORK = 100_000_000  # steps of the interpreter, or as many hundreds of array entries
FAMILIES = {
    "optimal": "codes that give each state a prefix-free set of words of at most {}, "
    "where each word stands for one bit string and is decoded as it ends",
    "fixed-length": "codes whose words all have exactly {}, "
    "where each word stands for one bit string and is decoded as it ends",
    "sliding": "all encoders for which the bits read for a slot can be told from {}, "
    "counting that slot's own",
}

Edges = list[list[int]]  # for each class of states, the class that each of its edges leads to
Successors = Callable[[Any], Iterable[Any]]  # gives one next state for each allowed symbol


class Refusal(Exception):
    """The proof cannot be confirmed."""


class TooLarge(Refusal):
    """Confirming it would take more than this program allows."""


def require(condition: object, reason: str) -> None:
    if not condition:
        raise Refusal(reason)


class Work:
    """Counts steps, so that no proof can keep the program busy for long."""

    def __init__(self, share: float = 1) -> None:
        self.done, self.most = 0, share * MAX_WORK

    def spend(self, steps: int) -> None:
        self.done += steps
        if self.done > self.most:
            raise TooLarge("checking it would take too long")


def whole(value: Any, name: str, least: int, most: int) -> int:
    require(
        type(value) is int and least <= value <= most,
        f"{name} must be a whole number, {least} to {most}",
    )
    return int(value)


def texts(values: Any, name: str) -> list[str]:
    require(type(values) is list and all(type(v) is str for v in values), f"{name} must be text")
    return list(values)


def fraction(text: str) -> Fraction:
    require(re.fullmatch("-?[0-9]{1,999}(/[1-9][0-9]{0,999})?", text), f"bad number {text[:30]!a}")
    return Fraction(text)


# Step 1. Each kind of constraint, as words, as first states, and as the states that may follow.


def isi_free(
    types: Any, memory: Any, levels: Any, simultaneous: Any
) -> tuple[str, Any, Successors]:
    """A state holds the slots that each type must still wait."""
    types, levels = whole(types, "types", 1, 1024), whole(levels, "levels", 1, 256)
    memories = [
        whole(k, "memory", 0, 1000) for k in (memory if type(memory) is list else [memory] * types)
    ]
    require(len(memories) == types and type(simultaneous) is bool, "the constraint is malformed")

    def successors(waits: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
        free = [kind for kind, wait in enumerate(waits) if wait == 0]
        for count in range(types + 1 if simultaneous else 2):
            for used in itertools.combinations(free, count):
                after = (memories[t] if t in used else max(waits[t] - 1, 0) for t in range(types))
                yield from itertools.repeat(tuple(after), levels**count)

    released = "any" if simultaneous else "at most one"
    words = f"each slot releases {released} of {types} molecule type(s), at one of {levels} "
    return (
        f"{words}level(s), and a type then rests for {memory} slot(s)",
        [(0,) * types],
        successors,
    )


def run_length(least: Any, most: Any) -> tuple[str, Any, Successors]:
    """A state is the number of zeros since the last one."""
    least = whole(least, "least", 0, 1000)
    top = least if most is None else whole(most, "most", least, 1000)

    def successors(zeros: int) -> list[int]:
        return [min(zeros + 1, top)] * (most is None or zeros < top) + [0] * (zeros >= least)

    limit = "" if most is None else f" and at most {most}"
    return f"binary, with at least {least}{limit} zeros between ones", [0], successors


def homopolymer(run: Any) -> tuple[str, Any, Successors]:
    """A state is the length of the last run. Three other bases begin a new one."""
    words = f"DNA in which no base comes more than {whole(run, 'run', 1, 1000)} time(s) in a row"
    return words, [1], lambda length: [1, 1, 1] + [length + 1] * (length < run)


def forbidden(alphabet: Any, words: Any) -> tuple[str, Any, Successors]:
    """A state is the longest end of the sequence that begins a forbidden word."""
    require(type(alphabet) is str and len(set(alphabet)) == len(alphabet), "a letter is repeated")
    whole(len(alphabet), "the number of letters", 1, 256)
    banned = set(texts(words, "words"))
    whole(sum(len(word) ** 2 for word in banned), "the sum of the words' squared lengths", 0, 10**7)
    beginnings = {word[:end] for word in banned for end in range(len(word))} | {""}

    def successors(state: str) -> Iterator[str]:
        for letter in alphabet:
            ends = [(state + letter)[start:] for start in range(len(state) + 2)]
            if banned.isdisjoint(ends):
                yield next(end for end in ends if end in beginnings)

    return f"letters from {alphabet!a}, with none of the words {words!a}", [""], successors


def graph(transitions: Any) -> tuple[str, Any, Successors]:
    """A state is the set of nodes that the symbols so far can have led to."""
    leaving: dict[str, set[tuple[str, str]]] = {}
    for source, symbol, target in (texts(edge, "an edge") for edge in transitions):
        leaving.setdefault(source, set()).add((symbol, target))

    def successors(nodes: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
        edges = sorted({edge for node in nodes for edge in leaving.get(node, [])})
        for _, same in itertools.groupby(edges, key=lambda edge: edge[0]):
            yield tuple(target for _, target in same)

    words = f"the paths from any one node along the (from, symbol, to) edges {transitions!a}"
    return words, [(node,) for node in leaving], successors


KINDS: dict[str, Callable[..., tuple[str, Any, Successors]]] = {
    kind.__name__.replace("_", "-"): kind
    for kind in (isi_free, run_length, homopolymer, forbidden, graph)
}


# Step 2. Merge states that have equally many edges into each class, since the same codes fit them.


def classes_of(constraint: dict[str, Any], work: Work) -> tuple[str, Edges]:
    """The constraint in words, and its classes, numbered in the order in which they are met."""
    arguments = {**constraint}
    words, states, successors = KINDS[arguments.pop("kind")](**arguments)
    number = {state: index for index, state in enumerate(states)}
    edges: Edges = []
    for state in states:  # the list grows as new states are met
        edges.append([])
        for target in successors(state):
            work.spend(100 + 20 * len(repr(target)))
            if number.setdefault(target, len(states)) == len(states):
                states.append(target)
            edges[-1].append(number[target])
    colour, count = [0] * len(states), 0
    while count < len(set(colour)):  # split classes until no two members of one differ
        count, rows = len(set(colour)), [tuple(sorted(colour[t] for t in row)) for row in edges]
        work.spend(sum(10 + len(row) for row in rows))
        first = {key: n for n, key in enumerate(dict.fromkeys(zip(colour, rows, strict=True)))}
        colour = [first[key] for key in zip(colour, rows, strict=True)]
        if len(first) > MAX_CLASSES:
            raise TooLarge(f"the graph has over {MAX_CLASSES} classes of states")
    return words, [sorted(colour[t] for t in edges[colour.index(c)]) for c in range(count)]


def components(edges: Edges, stride: int) -> list[list[int]]:
    """The largest sets of classes that all lead to one another in steps of `stride` symbols.

    An encoder can leave such a set only a few times, so one of them holds it in the long run.
    """
    step = np.zeros((len(edges), len(edges)), bool)
    for source, row in enumerate(edges):
        step[source, row] = True
    reach = np.linalg.matrix_power(step, stride)
    for via in range(len(edges)):
        reach = reach | np.outer(reach[:, via], reach[via])
    found = dict.fromkeys(tuple(np.flatnonzero(row).tolist()) for row in reach & reach.T)
    return [list(members) for members in found if members]


# Step 3. The bits of a step form a binary tree, and each leaf is worth h(next) - R * symbols.


def most_bits(spread: Fraction) -> int:
    """How deep a tree need be to reach or pass a worth that is `spread` above the least leaf's.

    Take such a tree with the fewest leaves, and of those the best. A node is worth 1 more than the
    mean of its children. Its *uncle* is the other child of its grandparent. Swap a node at depth m
    with its uncle, each with its subtree: the one's probability doubles and the other's halves, so
    the root gains 2^-m * (node - uncle). The tree is the best, so no node beats its uncle.

    Now climb from a deepest leaf. Each node on the way has two children: the last one, and the
    uncle of the one before. So n steps up it is x(n) or more above the least leaf, where x(0) = 0,
    x(1) = 1 and x(n + 1) = 1 + (x(n) + x(n - 1)) / 2. Let the root be n steps up. Without the worse
    of its two deepest leaves, the tree loses at most 2^(1 - n), and no longer passes that worth.
    So x(n) - 2^(1 - n) <= spread.
    """
    depth, before, height = 0, Fraction(0), Fraction(1)
    while height - Fraction(1, 2**depth) <= spread:
        depth, before, height = depth + 1, height, 1 + (before + height) / 2
        if depth > MAX_BITS:
            raise TooLarge(f"a step could read over {MAX_BITS} bits")
    return depth


def common_denominator(numbers: Iterable[Fraction]) -> int:
    scale = 1
    for number in numbers:
        scale = math.lcm(scale, number.denominator)
        if scale > 10**300:
            raise TooLarge("the denominators are too long")
    return scale


# Step 4a. Prefix-free codes: a step sends one word.


def word_excess(
    edges: Edges, root: int, h: dict[int, Fraction], rate: Fraction, lengths: range, work: Work
) -> int:
    """1, 0 or -1, as the best step from `root` is worth more than h[root], as much, or less.

    A word of l bits has a *share* 2^-l of the probability. Shares add up to 1, so for any y the
    worth of a step is y plus the words' *gains*, share * (l + leaf - y). Let each sequence take
    its greatest gain, as a word or by going on, and the sum bounds every step. A real step falls
    short of that bound by its *loss*. We tabulate the least loss for each total share.
    """
    nodes = [(0, root)]  # sequences of one length that end in one class are alike
    for length in range(lengths[-1]):
        nodes += sorted({(length + 1, t) for n, c in nodes if n == length for t in edges[c]})
    children = {(n, c): [(n + 1, t) for t in edges[c] if n < lengths[-1]] for n, c in nodes}
    leaves = {(n, c): h[c] - rate * n for n, c in nodes if n in lengths and c in h}
    bits = most_bits(h[root] - min(leaves.values()))
    one = common_denominator([rate, *h.values()]) << 24  # worths are whole multiples of 1 / one,
    total, target = 1 << bits, int(h[root] * one)  # and shares of 1 / total
    worths = {node: int(leaf * one) for node, leaf in leaves.items()}

    def gains(node: tuple[int, int], y: int) -> dict[int, int]:
        """By share, for a sequence that is a word or is not used."""
        sizes = range(bits + 1) if node in worths else []
        return {0: 0} | {total >> n: (total >> n) * (n * one + worths[node] - y) for n in sizes}

    def greatest_gains(y: int) -> dict[tuple[int, int], int]:
        work.spend(sum(2 * bits + len(children[node]) for node in nodes))
        best: dict[tuple[int, int], int] = {}
        for node in reversed(nodes):
            best[node] = max(sum(best[child] for child in children[node]), *gains(node, y).values())
        return best

    # Speed only: any y is sound. That of the least bound leaves least to try.
    y = target - 4 * one
    for stride in (2 * one >> n for n in range(24)):
        here, beside = (greatest_gains(y + stride + n)[0, root] + n * total for n in (0, 1))
        y += stride * (beside < here)
    best = greatest_gains(y)
    slack = best[0, root] + (y - target) * total  # the loss of a step that is worth h[root]

    # Losses only add up, so any above `slack` can be dropped. The first two rounds are speed only:
    # whatever they find is the least loss, and if they find nothing, the last decides.
    for allowed in (slack // 64, slack // 8, slack):
        losses: dict[tuple[int, int], list[tuple[int, int]]] = {}
        for node in reversed(nodes):
            table = {0: best[node] - sum(best[child] for child in children[node])}
            for child in children[node]:
                table = joined(table, losses[child], allowed, total, work)
            for share, gain in gains(node, y).items():
                table[share] = min(best[node] - gain, table.get(share, allowed + 1))
            losses[node] = sorted((loss, share) for share, loss in table.items() if loss <= allowed)
        for loss, share in losses[0, root]:
            if share == total:
                return int(loss < slack)
    return -1


def joined(
    table: dict[int, int], more: list[tuple[int, int]], allowed: int, total: int, work: Work
) -> dict[int, int]:
    """The least loss for each share of two sets of sequences together. `more` is sorted."""
    both: dict[int, int] = {}
    for share, loss in table.items():
        fitting = more[: bisect.bisect(more, (allowed - loss, total))]
        work.spend(2 + len(fitting))
        for extra, added in fitting:
            if loss + extra < both.get(share + added, allowed + 1) and share + added <= total:
                both[share + added] = loss + extra
    return both


# Step 4b. Sliding codes: a step sends one symbol. A state is a class and the set of *futures*, of
# d - 1 symbols, that the encoder may still send. It extends them by a symbol, and reads bits that
# split them into disjoint parts, until all in its part begin with the same edge.


class Futures:
    """Sets of futures as bit masks, the futures of a class being in the order of their edges.

    Take two types with a memory of 1. Class 0 is free, with the edges -, M1 and M2. Class 1 is
    busy, with - and the other type. From bit 0 up, the futures of two symbols from class 0 are

        - -,  - M1,  - M2,    M1 -,  M1 M2,    M2 -,  M2 M1.

    So the mask 0b00_01_011 is the set of - -, - M1 and M1 -. Under its three edges lie the sets
    0b011, 0b01 and nothing. Its standard form has M2 in place of M1 at both symbols. Once - is
    sent, the futures - and M1 are left, and they extend to the first five above.

    >>> futures = Futures({0: [0, 1, 1], 1: [0, 1]}, length=2)
    >>> list(futures.fields(0b00_01_011, 0, 2))
    [(0, 0, 3), (1, 3, 1), (1, 5, 0)]
    >>> bin(futures.standard(0, 2)[0b00_01_011]), bin(futures.extended(0b011, 0))
    ('0b100101', '0b11111')
    """

    def __init__(self, edges: dict[int, list[int]], length: int) -> None:
        self.edges, self.length = edges, length
        self.ends = [{c: [c] for c in edges}]  # by length and class: where each future ends
        for _ in range(length):
            self.ends.append({c: [e for t in edges[c] for e in self.ends[-1][t]] for c in edges})
            counts = list(map(len, self.ends[-1].values()))
            if max(counts) > MAX_FUTURES or sum(2**count for count in counts) > 2**20:
                raise TooLarge("there are too many sets of futures")
        self.standard = cache(self._standard)

    def fields(self, masks: Any, c: int, length: int) -> Iterator[tuple[int, int, Any]]:
        """For each edge: its class, its first bit in the masks, and the sets that follow it."""
        first = 0
        for t in self.edges[c]:
            count = len(self.ends[length - 1][t])
            yield t, first, masks >> first & (1 << count) - 1
            first += count

    def _standard(self, c: int, length: int) -> Any:
        """For each set, one that stands for all that differ by swapping edges into one class."""
        masks = np.arange(2 ** len(self.ends[length][c]), dtype=np.int64)
        if length == 0:
            return masks
        found = np.zeros_like(masks)
        for t, alike in itertools.groupby(self.fields(masks, c, length), lambda field: field[0]):
            _, firsts, sets = zip(*alike, strict=True)
            ordered = np.sort(self.standard(t, length - 1)[np.array(sets)], axis=0)
            found += np.sum(ordered << np.array(firsts)[:, None], axis=0)
        return found

    def sets(self, c: int) -> tuple[Any, Any]:
        """The standard sets in rising order, the empty one first, and each mask's place there."""
        return np.unique(self.standard(c, self.length), return_inverse=True)

    def extended(self, mask: int, c: int) -> int:
        """A set of futures that are a symbol short, with every symbol that may follow."""
        widths = [len(self.edges[end]) for end in self.ends[self.length - 1][c]]
        return sum((2**w - 1) << sum(widths[:n]) for n, w in enumerate(widths) if mask >> n & 1)

    def cost(self, bits: int) -> int:
        """The work of `sliding_excess`, which goes through the subsets of every standard set."""
        sizes = [mask.bit_count() for c in self.edges for mask in self.sets(c)[0].tolist()]
        return sum(500 + (2**size + 200 << bits) // 100 for size in sizes)


def sliding_excess(
    futures: Futures, h: dict[int, list[Fraction]], rate: Fraction, work: Work
) -> Iterator[int]:
    """For each standard set, 1, 0 or -1, as for `word_excess`."""
    values = [value for row in h.values() for value in row]
    bits, one = most_bits(max(values) - min(values) + rate), common_denominator([rate, *values])
    # Tables hold zeros for shares that go unused, yet the best entry is a complete tree. Were any
    # probability left over, there would be room to double the least share, of l bits. A leaf that
    # is worth w then gives 2 * (l - 1 + w) for each l + w that it gave, which is more if w >= 2. So
    # all leaves are raised to 2 or more. No sum below exceeds `largest`, so int64 is speed only.
    floor, total = min(values) - 2, 1 << bits
    largest = int(max(values) - floor + bits + 1) * one * total * 2
    kind = np.int64 if largest < 2**63 else object
    work.spend(futures.cost(bits) * (1 if kind is np.int64 else 30))
    worth = {c: np.array([0] + [int((v - floor) * one) for v in h[c]], kind) for c in h}
    places = {c: futures.sets(c)[1] for c in h}
    tables = {c: parts_table(*futures.sets(c), worth[c], one, bits) for c in h}

    @cache
    def together(rows: tuple[tuple[int, int], ...]) -> Any:
        """For each share, the best that these edges give. They interact only by their shares."""
        last = tables[rows[-1][0]][rows[-1][1]]
        if len(rows) == 1:
            return last
        work.spend(total * (10 + total // 100))
        before = together(rows[:-1])
        return np.array([(before[: s + 1] + last[s::-1]).max() for s in range(total + 1)], kind)

    extended = cache(futures.extended)
    for c in h:
        for mask, value in zip(futures.sets(c)[0][1:].tolist(), h[c], strict=True):
            fields = futures.fields(mask, c, futures.length)
            *rows, last = [(t, int(places[t][extended(field, t)])) for t, _, field in fields][::-1]
            rest = together(tuple(rows)) if rows else 0
            best = int((rest + together((last,))[::-1]).max())
            excess = Fraction(best, one * total) + floor - rate - value
            yield (excess > 0) - (excess < 0)


def parts_table(sets: Any, place: Any, worth: Any, one: int, bits: int) -> Any:
    """For each standard set and share, the most that disjoint parts of it add to a step's worth.

    Two parts under one edge with equal shares are better sent as one, if a set is worth at least
    1 more than the mean of any two that it splits into. That is checked here. So each binary
    digit of a share stands for one part. Let the highest digit of a share s be p, which is the
    share of a part with l bits. Then, over the parts P of a set S that are not empty,

        table[S, s] = max of p * (l + worth[P]) + table[S less P, s - p],

    where table[S, 0] = 0, and the empty set has zeros throughout.
    """
    table = np.zeros((len(sets), 2**bits + 1), worth.dtype)
    for row in sorted(range(1, len(sets)), key=lambda row: int(sets[row]).bit_count()):
        parts = np.zeros(1, np.int64)
        for bit in (1 << n for n in range(MAX_FUTURES) if sets[row] >> n & 1):
            parts = np.concatenate([parts, parts + bit])
        part, rest = worth[place[parts[1:]]], place[sets[row] - parts[1:]]
        splits = (part + worth[rest])[rest > 0]
        require(np.all(splits + 2 * one <= 2 * worth[row]), "a set is worth less than a split")
        order = np.lexsort((-part, rest))  # speed only: of parts with one rest, keep the best
        kept = order[np.diff(rest[order], prepend=-1) > 0]
        part, others = part[kept, None], table[rest[kept], : max(2**bits // 2, 1)]
        for length in range(bits + 1):
            share = 2**bits >> length  # of the first part; the others have less than that
            sums = share * (length * one + part) + others[:, : share if length else 1]
            table[row, share : 2 * share] = sums.max(axis=0)
    return table


# Step 5. The theorem.


def check(proof: Any, work: Work | None = None) -> str:
    """Give the theorem in words, or raise a Refusal."""
    require(type(proof) is dict and proof.get("format") == FORMAT, "it is not an isifree proof")
    whole(proof.get("version"), "for this checker, the version", VERSION, VERSION)
    try:
        fields = {name: proof[name] for name in proof.keys() - {"format", "version"}}
        return confirm(work or Work(), **fields)
    except (TypeError, KeyError, ValueError) as error:
        raise Refusal(f"a field is missing, unknown or malformed: {str(error)[:99]!a}") from None


def confirm(work: Work, constraint: Any, family: Any, delay: Any, rate: Any, values: Any) -> str:
    codes = FAMILIES[family].format(f"{delay} symbol" + "s" * (delay != 1))
    best = fraction(rate)
    whole(delay, "delay", 1, MAX_DELAY)
    words, edges = classes_of(constraint, work)
    require(
        type(values) is list and len(values) == len(edges), f"need {len(edges)} lists of values"
    )
    given = [list(map(fraction, texts(row, "values"))) for row in values]
    shortest, reached = delay if family == "fixed-length" else 1, False
    for members in components(edges, shortest):
        if family == "sliding" and delay > 1:  # with one slot there is nothing to look ahead to
            futures = Futures(
                {c: [t for t in edges[c] if t in members] for c in members}, delay - 1
            )
            complete = all(len(given[c]) == len(futures.sets(c)[0]) - 1 for c in members)
            require(complete, "there must be one value for each standard set of futures")
            signs = sliding_excess(futures, {c: given[c] for c in members}, best, work)
        else:
            require(all(len(given[c]) == 1 for c in members), "each class must have one value")
            h, lengths = {c: given[c][0] for c in members}, range(shortest, delay + 1)
            signs = (word_excess(edges, c, h, best, lengths, work) for c in members)
        equal = True
        for sign in signs:
            require(sign <= 0, f"a step is worth more than its value, so {best} bounds nothing")
            equal = equal and sign == 0
        reached = reached or equal
    require(reached, f"the values do not show a code whose rate is {best}")
    return (
        f"Constraint: {words}.\nCodes: {codes}.\nTheorem: for fair, independent bits, the best "
        f"rate of these codes is exactly {best} bits per slot (about {float(best):.9f}).\n"
        f"One of them has this rate, and none has a higher one."
    )


def read(path: str) -> Any:
    """The JSON in a file. A field that stands twice could show a reader the one not checked."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        require(len(dict(pairs)) == len(pairs), "a field stands twice")
        return dict(pairs)

    try:
        with sys.stdin.buffer if path == "-" else open(path, "rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
        require(len(content) <= MAX_FILE_BYTES, "a proof is limited to 32 MiB")
        return json.loads(content, object_pairs_hook=unique)
    except (OSError, ValueError, RecursionError) as error:
        raise Refusal(f"it cannot be read as JSON: {error}") from None


if __name__ == "__main__":
    try:
        require(len(sys.argv) == 2, "give one file: python checker.py proof.json")
        print(check(read(sys.argv[1])))
    except (Refusal, MemoryError) as refusal:
        sys.exit(f"Not confirmed: {str(refusal) or 'out of memory'}")
