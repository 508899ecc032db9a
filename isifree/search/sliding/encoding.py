"""From a policy on classes to the rows of a sliding code on the graph's own states."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from isifree._support import markov
from isifree._support.arrays import Ints
from isifree.codebooks.book import Row, bit_string, first_codewords
from isifree.codebooks.row_book import MAX_ROWS
from isifree.constraints.state_graph import State, StateGraph
from isifree.search.sliding.iteration import SlidingPolicy

Order = list[list[int]]  # of each class's edges, as their positions among a state's exits
Encoding = dict[object, list[tuple[int, int, object]]]  # each state's bits, symbols and next states


class Found(NamedTuple):
    """A policy on one component, and how its classes and edges are the graph's."""

    policy: SlidingPolicy
    offsets: Ints  # the first state of each class
    members: list[int]
    positions: Order


def _classes_of(found: Found) -> Ints:
    return np.searchsorted(found.offsets, found.policy.states, side="right") - 1


def row_count(graph: StateGraph, found: Found) -> float:
    sizes = np.array([float(graph.class_size(index)) for index in found.members])
    return float(sizes[_classes_of(found)] @ np.diff(found.policy.steps.first)[found.policy.states])


def encoding_of(graph: StateGraph, found: Found) -> Encoding | None:
    """Carry a policy on classes over to the graph's states. None if it is too large to list."""
    steps, states = found.policy.steps, found.policy.states.tolist()
    class_of = dict(zip(states, _classes_of(found).tolist(), strict=True))
    first = graph.member(found.members[class_of[states[0]]], 0), states[0]
    table: Encoding = {}
    waiting, rows = [first], 0
    for place in waiting:
        if place not in table:
            state, number = place
            exits, positions = graph.exits(state), found.positions[class_of[number]]
            table[place] = []
            for part in range(steps.first[number], steps.first[number + 1]):
                symbol, target = exits[positions[steps.edge[part]]]
                waiting.append((target, int(steps.next[part])))
                table[place].append((int(steps.bits[part]), symbol, waiting[-1]))
            rows += len(table[place])
            if rows > MAX_ROWS:
                return None
    return _led_in(graph, _merged(table))


def _merged(table: Encoding) -> Encoding:
    """Merge states that send the same for every input, and keep one recurrent class."""
    label, before, after = dict.fromkeys(table, 0), 0, 1
    while before < after:
        kinds: dict[object, int] = {}
        label = {
            place: kinds.setdefault(tuple(sorted((b, s, label[t]) for b, s, t in rows)), len(kinds))
            for place, rows in table.items()
        }
        before, after = after, len(kinds)
    keeper = {kind: place for place, kind in reversed(label.items())}
    links = [[label[t] for _, _, t in table[keeper[kind]]] for kind in range(after)]
    kept = (keeper[kind] for kind in min(markov.closed_sets(markov.pattern(links)), key=len))
    return {place: [(b, s, keeper[label[t]]) for b, s, t in table[place]] for place in kept}


def _led_in(graph: StateGraph, table: Encoding) -> Encoding:
    """Begin in the graph's start state, with a lead-in of no bits if one is needed."""
    entries = {place[0]: place for place in reversed(table)}  # type: ignore[index]

    def onwards(state: State) -> dict[State, int]:
        exits = [] if state in entries else graph.exits(state)
        return {end: min(s for s, to in exits if to == end) for _, end in exits}

    states = markov.reachable([graph.start], onwards)
    number = {state: index for index, state in enumerate(states)}
    links = {number[state]: [number[end] for end in onwards(state)] for state in states}
    steps = markov.steps_towards([number[s] for s in states if s in entries][:1], links)
    places = [entries.get(state, (state, "lead-in")) for state in states]
    lead_in: Encoding = {}
    here = 0
    while here in steps:
        symbol = onwards(states[here])[states[steps[here]]]
        lead_in[places[here]], here = [(0, symbol, places[steps[here]])], steps[here]
    return lead_in | {places[here]: table[places[here]]} | table if places[here] in table else table


def rows_of(graph: StateGraph, table: Encoding) -> Iterator[Row]:
    """Name each state after the graph's, with a number, and give its parts their bit strings."""
    order = markov.reachable([next(iter(table))], lambda at: [row[2] for row in table[at]])
    names, used = {}, Counter[str]()
    for place in order:
        name = graph.name(place[0])  # type: ignore[index]
        used[name] += 1
        names[place] = f"{name}/{used[name]}"
    for place in order:
        parts = sorted(table[place], key=lambda part: part[:2])
        values = first_codewords((bits, 1) for bits, _, _ in parts)
        for (bits, symbol, target), value in zip(parts, values, strict=True):
            yield Row(
                names[place], bit_string(value, bits), (graph.alphabet[symbol],), names[target]
            )
