"""From a constraint to a sliding code's table and bound, within limits of size."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from isifree._support import markov
from isifree._support.errors import IsifreeError
from isifree.codebooks.book import Row, bit_string, first_codewords
from isifree.codebooks.count_book import MAX_DELAY, countable_classes
from isifree.codebooks.row_book import MAX_ROWS
from isifree.constraints.state_graph import State, StateGraph
from isifree.search.effort import Effort
from isifree.search.sliding.futures import Futures
from isifree.search.sliding.iteration import TIE, Policy, best_values, small_policy
from isifree.search.sliding.packing import Packing, affordable_depth
from isifree.search.sliding.runs import Runs
from isifree.search.sliding.subsets import Subsets, affordable_subsets

MAX_RUNS = 2_000_000  # of futures of d symbols, in all classes together
_FEW_RUNS = 300_000  # up to here it is quick to try the edges in a second order
_QUICK_WORK = 5e8  # and up to here, to pack runs in three orders
_WANTED_ROWS = 100_000

Order = list[list[int]]  # of each class's edges, as their positions among a state's exits
Table = dict[object, list[tuple[int, int, object]]]  # each state's bits, symbols and next states


class _Best(NamedTuple):
    table: Table | None  # None if it has too many rows
    rate: float
    bound: float


# The last answer is kept, as the next longer delay is likely to ask for it again.
_last_best: dict[tuple[StateGraph, int, int], _Best] = {}


class _Found(NamedTuple):
    """A policy on one component, and how its classes and edges are the graph's."""

    policy: Policy
    offsets: markov.Ints  # the first state of each class
    members: list[int]
    positions: Order


def check_size(graph: StateGraph, delay: int) -> None:
    """Refuse a delay that is too long, and say what would fit."""
    matrix = countable_classes(graph).matrix()
    futures = matrix @ np.ones(matrix.shape[0])
    for fits in range(1, min(delay, MAX_DELAY + 1)):
        futures = matrix @ futures
        if np.sum(futures**2) / 2 > MAX_RUNS or fits == MAX_DELAY:
            raise IsifreeError(
                f"delay {delay} is too large for the sliding method; a delay of up to {fits} "
                f"would fit, and the optimal method goes further"
            )


def best_table(
    graph: StateGraph, delay: int, to_beat: float, effort: Effort
) -> tuple[list[Row] | None, float]:
    """The rows of a code whose rate is above `to_beat`, if one is found, and a bound on all."""
    best, bound = None, -math.inf
    for capacity, members, log_perron in graph.classes.spectrum():
        if capacity <= to_beat + TIE:
            bound = max(bound, capacity)
            break
        table, rate, limit = _best_up_to(graph, members.tolist(), log_perron, delay, effort)
        bound = max(bound, min(limit, capacity))
        if table is not None and rate > to_beat + TIE:
            best, to_beat = list(_rows(graph, table)), rate
    return best, bound


def _best_up_to(
    graph: StateGraph, members: list[int], log_perron: markov.Floats, delay: int, effort: Effort
) -> _Best:
    """The best code on one component that is found at this delay or any shorter one."""
    key = graph, members[0], delay
    if key in _last_best:
        return _last_best[key]
    found, bound = _solve(graph, members, log_perron, delay, effort)
    table = _table(graph, found)
    best = _Best(table, -math.inf if table is None else found.policy.rate, bound)
    if bound > best.rate + 2 * TIE and delay > 2 and not effort.spent:
        del found  # which may hold much memory
        shorter = _best_up_to(graph, members, log_perron, delay - 1, effort)
        best = shorter._replace(bound=bound) if shorter.rate > best.rate - TIE else best
    if not effort.spent:
        _last_best.clear()
        _last_best[key] = best
    return best


def _solve(
    graph: StateGraph, members: list[int], log_perron: markov.Floats, delay: int, effort: Effort
) -> tuple[_Found, float]:
    """Solve one component: exactly if that is affordable, and otherwise with runs."""
    number = {index: place for place, index in enumerate(members)}
    targets = [
        [bundle.target for bundle in graph.classes.bundles[index] for _ in range(bundle.width)]
        for index in members
    ]
    positions = [[i for i, to in enumerate(row) if to in number] for row in targets]

    def futures(positions: Order, delay: int = delay) -> Futures:
        edges = [[number[row[i]] for i in own] for row, own in zip(targets, positions, strict=True)]
        return Futures(edges, delay, log_perron)

    plain = futures(positions)
    if (exact := affordable_subsets(plain)) is not None:
        policy, bound = _solved_exactly(exact, effort)
        return _Found(policy, exact.offsets, members, positions), bound

    def solved(model: Runs, order: Order) -> _Found:
        values, bonus = best_values(model, effort, model.ideal), TIE
        found = _Found(small_policy(model, values, bonus, None), model.offsets, members, order)
        while _row_count(graph, found) > _WANTED_ROWS and bonus < 1e-2:  # give up a little rate
            bonus = max(4 * bonus, 3.2e-5)
            found = found._replace(policy=small_policy(model, values, bonus, found.policy))
        return found

    orders = _orders(positions, richest=int(np.argmax(log_perron.round(9))))
    runs = sum(plain.count(delay, place) ** 2 for place in range(len(members))) / 2
    tried = [
        solved(Runs(futures(own)), own) for own in _distinct(orders[: 1 + (runs <= _FEW_RUNS)])
    ]
    if (depth := affordable_depth(plain)) and not effort.spent:
        # The orders are compared at the longest delay at which that is quick.
        depths = {
            d: affordable_depth(futures(positions, d), _QUICK_WORK) for d in range(2, delay + 1)
        }
        short = max((d for d in depths if depths[d]), default=0)
        quick = depths.get(short)
        trials = [solved(Packing(futures(o, short), quick), o) for o in _distinct(orders) if quick]
        best = _first_best(trials or tried)
        if (short, quick) != (delay, depth):
            best = solved(Packing(futures(best.positions), depth), best.positions)
        tried.append(best)
    return _first_best([f for f in tried if _row_count(graph, f) <= MAX_ROWS] or tried), math.inf


def _orders(plain: Order, richest: int) -> list[Order]:
    """The edges as given, with the first in the middle, and reversed in all but one class."""
    turned = [[*r[1 : (len(r) + 1) // 2], r[0], *r[(len(r) + 1) // 2 :]] for r in plain]
    return [plain, turned, [r if index == richest else r[::-1] for index, r in enumerate(plain)]]


def _distinct(orders: list[Order]) -> list[Order]:
    return [order for place, order in enumerate(orders) if order not in orders[:place]]


def _first_best(tried: list[_Found]) -> _Found:
    best = max(found.policy.rate for found in tried)
    return next(found for found in tried if found.policy.rate > best - TIE)


def _solved_exactly(model: Subsets, effort: Effort) -> tuple[Policy, float]:
    """The shallowest steps usually give the best policy, and the full model proves it."""
    values = model.ideal
    for quick in model.deepening():
        values = best_values(quick, effort, values)
        policy, bound = small_policy(quick, values, TIE, None), model.bound(values)
        if bound <= policy.rate + 2 * TIE or effort.spent:
            break
    return policy, bound


def _classes_of(found: _Found) -> markov.Ints:
    return np.searchsorted(found.offsets, found.policy.states, side="right") - 1


def _row_count(graph: StateGraph, found: _Found) -> float:
    sizes = np.array([float(graph.class_size(index)) for index in found.members])
    return float(sizes[_classes_of(found)] @ np.diff(found.policy.steps.first)[found.policy.states])


def _table(graph: StateGraph, found: _Found) -> Table | None:
    """Carry a policy on classes over to the graph's states. None if it is too large to list."""
    steps, states = found.policy.steps, found.policy.states.tolist()
    class_of = dict(zip(states, _classes_of(found).tolist(), strict=True))
    first = graph.member(found.members[class_of[states[0]]], 0), states[0]
    table: Table = {}
    waiting, rows = [first], 0
    for place in waiting:
        if place not in table:
            state, own = place
            exits, positions = graph.exits(state), found.positions[class_of[own]]
            table[place] = []
            for part in range(steps.first[own], steps.first[own + 1]):
                symbol, target = exits[positions[steps.edge[part]]]
                waiting.append((target, int(steps.next[part])))
                table[place].append((int(steps.bits[part]), symbol, waiting[-1]))
            rows += len(table[place])
            if rows > MAX_ROWS:
                return None
    return _led_in(graph, _merged(table))


def _merged(table: Table) -> Table:
    """Merge states that send the same for every input, and keep one recurrent class."""
    label, count = dict.fromkeys(table, 0), 0
    while count < (count := len(set(label.values()))):
        kinds: dict[object, int] = {}
        label = {
            place: kinds.setdefault(tuple(sorted((b, s, label[t]) for b, s, t in rows)), len(kinds))
            for place, rows in table.items()
        }
    keeper = {kind: place for place, kind in reversed(label.items())}
    links = [[label[t] for _, _, t in table[keeper[kind]]] for kind in range(count)]
    kept = (keeper[kind] for kind in min(markov.closed_sets(markov.pattern(links)), key=len))
    return {place: [(b, s, keeper[label[t]]) for b, s, t in table[place]] for place in kept}


def _led_in(graph: StateGraph, table: Table) -> Table:
    """Begin in the graph's start state, with a lead-in of no bits if one is needed."""
    entries = {place[0]: place for place in reversed(table)}  # type: ignore[index]
    paths: dict[State, list[tuple[State, int]]] = {graph.start: []}
    for state in (queue := [graph.start]):
        if state in entries:
            places = [(before, "lead-in") for before, _ in paths[state]] + [entries[state]]
            lead_in: Table = {
                places[i]: [(0, symbol, places[i + 1])]
                for i, (_, symbol) in enumerate(paths[state])
            }
            return lead_in | {places[-1]: table[places[-1]]} | table
        for symbol, target in graph.exits(state):
            if target not in paths:
                paths[target] = [*paths[state], (state, symbol)]
                queue.append(target)
    return table


def _rows(graph: StateGraph, table: Table) -> Iterator[Row]:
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
