"""From a constraint to a sliding code's table and bound, within limits of size."""

import math
from typing import NamedTuple

import numpy as np

from isifree._support.arrays import Floats
from isifree._support.errors import IsifreeError
from isifree.codebooks.book import Row
from isifree.codebooks.count_book import MAX_DELAY, countable_classes
from isifree.codebooks.row_book import MAX_ROWS
from isifree.constraints.state_graph import StateGraph
from isifree.search.effort import TOLERANCE, Effort
from isifree.search.sliding.encoding import Encoding, Found, Order, encoding_of, row_count, rows_of
from isifree.search.sliding.futures import Futures
from isifree.search.sliding.iteration import TIE, SlidingPolicy, best_values, small_policy
from isifree.search.sliding.packing import Packing, affordable_depth
from isifree.search.sliding.runs import Runs
from isifree.search.sliding.subsets import Subsets, affordable_subsets

MAX_RUNS = 2_000_000  # of futures of d symbols, in all classes together
_FEW_RUNS = 300_000  # up to here it is quick to try the edges in a second order
_QUICK_WORK = 5e8  # and up to here, to pack runs in three orders
_WANTED_ROWS = 100_000
# Only a time limit uses these two, which were measured on N = 2, k = 1.
_RUNS_PER_ROW = 3  # of the finished table
_STEPS_PER_ROW = 300  # to list it and check it


class _Best(NamedTuple):
    table: Encoding | None  # None if it has too many rows
    rate: float
    bound: float


# The last answer is kept, as the next longer delay is likely to ask for it again.
_last_best: dict[tuple[StateGraph, int, int, float], _Best] = {}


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
        if capacity <= to_beat + _allowed_gap(effort) / 2 or effort.spent:
            bound = max(bound, capacity)
            break
        component = _Component(graph, members.tolist(), log_perron, effort)
        table, rate, limit = _best_in_time(component, delay, capacity)
        bound = max(bound, min(limit, capacity))
        if table is not None and rate > to_beat + TIE:
            best, to_beat = list(rows_of(graph, table)), rate
    return best, bound


def _best_in_time(component: "_Component", delay: int, capacity: float) -> _Best:
    """Leave time to build the table, and use a shorter delay if a time limit is too near for it."""
    effort, reach = component.effort, delay
    while not effort.has_time_for(steps := component.steps_to_build(reach)) and reach > 2:
        reach -= 1
    effort.keep_time_for(steps)
    best = _best_up_to(component, reach, capacity)
    if reach == delay:
        return best
    effort.work_left = 0  # so that the user is told that the limit cut the search short
    return best._replace(bound=math.inf)


def _best_up_to(component: "_Component", delay: int, capacity: float) -> _Best:
    """The best code on one component that is found at this delay or any shorter one."""
    graph, effort, gap = component.graph, component.effort, _allowed_gap(component.effort)
    key = graph, component.members[0], delay, gap
    if key in _last_best:
        return _last_best[key]
    found, bound = component.solve(delay, enough=capacity - gap)
    table = encoding_of(graph, found)
    best = _Best(table, -math.inf if table is None else found.policy.rate, bound)
    if min(bound, capacity) > best.rate + gap and delay > 2 and not effort.spent:
        del found  # which may hold much memory
        shorter = _best_up_to(component, delay - 1, capacity)
        best = shorter._replace(bound=bound) if shorter.rate > best.rate - TIE else best
    if not effort.spent:
        _last_best.clear()
        _last_best[key] = best
    return best


class _Component:
    """A strongly connected part of the graph of classes, and the models that can solve it."""

    def __init__(
        self, graph: StateGraph, members: list[int], log_perron: Floats, effort: Effort
    ) -> None:
        self.graph, self.members, self.log_perron, self.effort = graph, members, log_perron, effort
        number = {index: place for place, index in enumerate(members)}
        bundles = (graph.classes.bundles[index] for index in members)
        self._targets = [
            [number.get(b.target, -1) for b in row for _ in range(b.width)] for row in bundles
        ]
        self.plain = [[i for i, to in enumerate(row) if to >= 0] for row in self._targets]
        self.orders = _orders(self.plain, richest=int(np.argmax(log_perron.round(9))))

    def futures(self, order: Order, delay: int) -> Futures:
        edges = [[row[i] for i in places] for row, places in zip(self._targets, order, strict=True)]
        return Futures(edges, delay, self.log_perron)

    def steps_to_build(self, delay: int) -> float:
        """An estimate of the work from a policy to a checked table."""
        futures = self.futures(self.plain, delay)
        runs = sum(
            self.graph.class_size(index) * futures.count(delay - 1, place) ** 2 // 2
            for place, index in enumerate(self.members)
        )
        return _STEPS_PER_ROW * min(runs // _RUNS_PER_ROW, _WANTED_ROWS)

    def solve(self, delay: int, enough: float) -> tuple[Found, float]:
        """A policy and a bound: exactly if that is affordable, or else by runs, with no bound."""
        plain = self.futures(self.plain, delay)
        if (exact := affordable_subsets(plain)) is not None:
            policy, bound = _solved_exactly(exact, self.effort)
            return Found(policy, exact.offsets, self.members, self.plain), bound
        runs = sum(plain.count(delay, place) ** 2 for place in range(len(self.members))) / 2
        orders = _distinct(self.orders[: 1 + (runs <= _FEW_RUNS)])
        tried: list[Found] = []
        for order in orders:
            if not (tried and self.effort.spent):
                tried.append(self._solved(Runs(self.futures(order, delay)), order))
        depth = affordable_depth(plain)
        if depth and not self.effort.spent and _first_best(tried).policy.rate < enough:
            tried += self._packed(delay, depth, _first_best(tried))
        listable = [found for found in tried if row_count(self.graph, found) <= MAX_ROWS]
        return _first_best(listable or tried), math.inf

    def _packed(self, delay: int, depth: int, so_far: Found) -> list[Found]:
        """Compare the orders at the longest delay at which that is quick, and pack the best."""
        delays = range(2, delay + 1)
        depths = {d: affordable_depth(self.futures(self.plain, d), _QUICK_WORK) for d in delays}
        short = max((d for d in depths if depths[d]), default=0)
        quick = depths.get(short)
        trials = [
            self._solved(Packing(self.futures(order, short), quick), order)
            for order in _distinct(self.orders)
            if quick and not self.effort.spent
        ]
        best = _first_best(trials or [so_far])
        if (short, quick) == (delay, depth):
            return [best]
        if self.effort.spent:
            return []
        return [self._solved(Packing(self.futures(best.positions, delay), depth), best.positions)]

    def _solved(self, model: Runs, order: Order) -> Found:
        """The best policy of a model, giving up a little rate if that makes its table small."""
        values, bonus = best_values(model, self.effort, model.ideal), TIE
        policy = small_policy(model, values, bonus, None, self.effort)
        found = Found(policy, model.offsets, self.members, order)
        while (
            row_count(self.graph, found) > _WANTED_ROWS and bonus < 1e-2 and not self.effort.spent
        ):
            bonus = max(4 * bonus, 3.2e-5)
            found = found._replace(
                policy=small_policy(model, values, bonus, found.policy, self.effort)
            )
        return found


def _allowed_gap(effort: Effort) -> float:
    """The user's tolerance, or by default no more than ties can cost."""
    return effort.tolerance if effort.tolerance > TOLERANCE else 2 * TIE


def _orders(plain: Order, richest: int) -> list[Order]:
    """The edges as given, with the first in the middle, and reversed in all but one class."""
    turned = [[*r[1 : (len(r) + 1) // 2], r[0], *r[(len(r) + 1) // 2 :]] for r in plain]
    return [plain, turned, [r if index == richest else r[::-1] for index, r in enumerate(plain)]]


def _distinct(orders: list[Order]) -> list[Order]:
    return [order for place, order in enumerate(orders) if order not in orders[:place]]


def _first_best(tried: list[Found]) -> Found:
    best = max(found.policy.rate for found in tried)
    return next(found for found in tried if found.policy.rate > best - TIE)


def _solved_exactly(model: Subsets, effort: Effort) -> tuple[SlidingPolicy, float]:
    """The shallowest steps usually give the best policy, and the full model proves it."""
    values = model.ideal
    for quick in model.deepening():
        values = best_values(quick, effort, values)
        policy = small_policy(quick, values, TIE, None, effort)
        bound = math.inf if effort.spent else model.bound(values)
        if bound <= policy.rate + _allowed_gap(effort) or effort.spent:
            break
    return policy, bound
