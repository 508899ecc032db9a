"""The decoder of a sliding code, as an automaton that reads one symbol at a time.

A node is a state of the code and the symbols that have come since. As soon as these leave one row
possible, its bits go out, and the symbols beyond its word are read again in the next state.
"""

from isifree.codebooks.look_ahead import LookAhead, Words
from isifree.codec.automaton import Draft, check_entries

Place = tuple[int, tuple[int, ...]]  # a state, and the symbols since


def sliding_decoder(words: Words, ahead: LookAhead, symbols: int) -> tuple[Draft, list[Place]]:
    """Give the automaton, and what each node stands for. Node s is state s with nothing waiting."""
    branches = ahead.sets.branches
    places: list[Place] = [(state, ()) for state in range(len(words))]
    # By node: the rows, and what may follow.
    possible = [list(enumerate(futures)) for futures in ahead.futures]
    entries: dict[int, tuple[int, bytes]] = {}
    # Nodes are listed by the number of symbols waiting, so those read again are always ready.
    for node, (state, waiting) in enumerate(places):
        following: dict[int, list[tuple[int, int]]] = {}
        for row, future in possible[node]:
            for symbol, rest in branches[future].items():
                following.setdefault(symbol, []).append((row, rest))
        possible[node] = []
        for symbol, rows in sorted(following.items()):
            seen = (*waiting, symbol)
            bits, word, target = words[state][rows[0][0]]
            if len(rows) > 1 or len(seen) < len(word):
                entries[node * symbols + symbol] = len(places), b""
                places.append((state, seen))
                possible.append(rows)
                continue
            out = bytes(map(int, bits))
            for again in seen[len(word) :]:
                target, more = entries[target * symbols + again]
                out += more
            entries[node * symbols + symbol] = target, out
        check_entries(len(places) * symbols)
    return Draft(len(places), symbols, entries), places
