"""State diagrams, or their matrices where a diagram would be a tangle."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, FancyArrowPatch

if TYPE_CHECKING:
    from isifree.codes.code import Code

Labels = dict[tuple[str, str], list[str]]  # for each arrow, those of the edges that share it

_RADIUS = 0.2
_MOST_STATES, _MOST_ARROWS, _MOST_LABELS = 6, 12, 14  # in a diagram that can be read
_SMALLEST = 7  # points
_TEXT: dict[str, Any] = {"ha": "center", "va": "center", "color": "k", "parse_math": False}


def draw_graph(
    edges: Iterable[tuple[str, str | Sequence[str], str]], axes: Axes, font_size: float = 9
) -> None:
    """Draw (from, label, to) edges. A label is text, or a word of symbols."""
    labels: Labels = defaultdict(list)
    for source, label, target in edges:
        text = " ".join(label) if isinstance(label, tuple | list) else str(label)
        labels[_minus(source), _minus(target)].append(text.replace("-", "−"))
    states = list(dict.fromkeys(itertools.chain(*labels)))
    few = len(labels) <= _MOST_ARROWS and sum(map(len, labels.values())) <= _MOST_LABELS
    if few and len(states) <= _MOST_STATES:
        _draw_diagram(states, labels, axes, font_size)
    else:
        _draw_matrix(sorted(states, key=lambda state: state.replace("−", "-")), labels, axes)


def draw_code(code: "Code", axes: Axes) -> None:
    """Draw a code's state diagram, with edges labelled symbols/bits as in the paper.

    Where the labels would not fit, each move is given its probability instead.
    """
    rows = code.table()
    if len(rows) <= _MOST_LABELS:
        edges = [(r.state, f"{' '.join(r.symbols)}/{r.bits or 'ε'}", r.next) for r in rows]
    else:
        chances: dict[tuple[str, str], float] = defaultdict(float)
        for row in rows:
            chances[row.state, row.next] += 0.5 ** len(row.bits)
        edges = [(a, f"{p:.2f}", b) for (a, b), p in chances.items()]
    draw_graph(edges, axes, font_size=9 if code.size.states <= 4 else _SMALLEST)


def _minus(state: object) -> str:
    return str(state).replace("-", "−")


def _draw_diagram(states: list[str], labels: Labels, axes: Axes, size: float) -> None:
    first = math.pi if len(states) == 2 else math.pi / 2
    angles = first + 2 * math.pi * np.arange(len(states)) / len(states)
    places = dict(zip(states, np.column_stack([np.cos(angles), np.sin(angles)]), strict=True))
    circles = {state: Circle(place, _RADIUS, fc="0.93", ec="k") for state, place in places.items()}
    for state, (x, y) in places.items():
        axes.add_patch(circles[state])
        axes.text(x, y, state.replace(" ", "\n") if len(state) > 4 else state, size=size, **_TEXT)
    for (source, target), names in labels.items():
        start, end = places[source], places[target]
        arrow: dict[str, Any] = {"arrowstyle": "-|>", "mutation_scale": 11, "color": "0.25"}
        if source == target:
            side = np.array([start[1], -start[0]]) * 0.6 * _RADIUS
            rim = start * (1 + 0.8 * _RADIUS)
            start, end, bend = rim + side, rim - side, 2.4
        else:
            bend, arrow["patchA"], arrow["patchB"] = 0.17, circles[source], circles[target]
        axes.add_patch(FancyArrowPatch(start, end, connectionstyle=f"arc3,rad={bend}", **arrow))
        reach = bend * (0.7 if source == target else 0.5)  # a label would hide its small loop
        x, y = (start + end) / 2 + reach * np.array([end[1] - start[1], start[0] - end[0]])
        backing = {"fc": "w", "ec": "none", "pad": 1}
        axes.text(x, y, "\n".join(names), bbox=backing, size=size, **_TEXT)
    low, high = np.min(list(places.values()), axis=0), np.max(list(places.values()), axis=0)
    axes.set(xlim=(low[0] - 0.5, high[0] + 0.5), ylim=(low[1] - 0.5, high[1] + 0.65), aspect=1)
    axes.axis("off")


def _draw_matrix(states: list[str], labels: Labels, axes: Axes) -> None:
    """A shaded cell for each arrow. Names and labels are written where they fit."""
    number = {state: i for i, state in enumerate(states)}
    joined = np.zeros((len(states), len(states)), bool)
    cell = 0.8 * min(axes.bbox.size) * 72 / axes.figure.dpi / len(states)  # in points
    letters = max(len(name) for names in labels.values() for name in names)
    fits = cell >= _SMALLEST * max(0.55 * letters, *(1.2 * len(own) for own in labels.values()))
    for (source, target), names in labels.items():
        joined[number[source], number[target]] = True
        if fits:
            axes.text(number[target], number[source], "\n".join(names), size=_SMALLEST, **_TEXT)
    axes.imshow(joined, cmap="Greys", vmin=0, vmax=4 if fits else 1.2)
    ticks = range(0, len(states), math.ceil(1.1 * _SMALLEST / cell))
    shown = [states[tick] for tick in ticks]
    axes.set_xticks(ticks, shown, size=_SMALLEST, rotation=90, parse_math=False)
    axes.set_yticks(ticks, shown, size=_SMALLEST, parse_math=False)
    axes.set(xlabel="to state (shaded: an edge)", ylabel="from state")
    axes.grid(False)
