"""The plot style and diagrams. Needs Matplotlib."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch

from isifree._support.markov import Floats, on_grid
from isifree.codes.code import Code
from isifree.constraints.molecular import levels_of

if TYPE_CHECKING:
    from isifree.link import Channel
    from isifree.testbed.receiving.reception import Reception

# The Okabe-Ito colours. Markers and dashes differ too, so that lines survive greyscale.
_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#000000", "#CC79A7", "#E69F00", "#56B4E9"]
_MARKERS = "os^DvPX"
_DASHES = ["-", "--", "-.", (0, (1, 1)), (0, (5, 1)), (0, (3, 1, 1, 1, 1, 1)), (0, (2, 2))]
_RADIUS = 0.2
_CLOSE_SLOTS = 80
_MOST_POINTS = 3000

CAPACITY: dict[str, Any] = {"color": "0.35", "linestyle": ":", "linewidth": 1.3}


def use_style() -> None:
    """Set the style for figures 7 inches wide, with fonts that publishers accept."""
    mpl.rcParams.update(
        {
            "figure.figsize": (7, 3.3),
            "figure.dpi": 120,
            "figure.constrained_layout.use": True,
            "savefig.dpi": 200,
            "font.size": 9,
            "axes.titlesize": 9.5,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.grid": True,
            "axes.axisbelow": True,
            "grid.color": "0.92",
            "legend.frameon": False,
            "legend.fontsize": 8.5,
            "legend.handlelength": 2.8,
            "lines.linewidth": 1.2,
            "lines.markersize": 4,
            "pdf.fonttype": 42,
        }
    )


def series(index: int) -> dict[str, Any]:
    """The colour, marker and dashes of a plot's n-th line."""
    index %= len(_COLOURS)
    return {"color": _COLOURS[index], "marker": _MARKERS[index], "linestyle": _DASHES[index]}


def shared_legend(axes: Axes, columns: int) -> None:
    """Put the legend of these axes above their whole figure."""
    handles, labels = axes.get_legend_handles_labels()
    axes.figure.legend(handles, labels, loc="outside upper center", ncols=columns)


def draw_graph(edges: Iterable[tuple[str, str, str]], axes: Axes, font_size: float = 9) -> None:
    """Draw (from, label, to) edges between states on a circle. Parallel edges share an arrow."""
    labels: dict[tuple[str, str], list[str]] = {}
    for source, label, target in edges:
        labels.setdefault((source, target), []).append(label)
    states = list(dict.fromkeys(itertools.chain(*labels)))
    first = math.pi if len(states) == 2 else math.pi / 2
    angles = first + 2 * math.pi * np.arange(len(states)) / len(states)
    places = dict(zip(states, np.column_stack([np.cos(angles), np.sin(angles)]), strict=True))
    text: dict[str, Any] = {"ha": "center", "va": "center", "size": font_size, "parse_math": False}
    circles = {state: Circle(place, _RADIUS, fc="0.93", ec="k") for state, place in places.items()}
    for state, circle in circles.items():
        axes.add_patch(circle)
        axes.text(places[state][0], places[state][1], state.replace("-", "−"), **text)
    for (source, target), names in labels.items():
        start, end = places[source], places[target]
        ends: dict[str, Any]
        if source == target:
            side = np.array([start[1], -start[0]]) * 0.6 * _RADIUS
            rim = start * (1 + 0.8 * _RADIUS)
            start, end, bend, ends = rim + side, rim - side, 2.4, {}
        else:
            bend, ends = 0.17, {"patchA": circles[source], "patchB": circles[target]}
        style = f"arc3,rad={bend}"
        axes.add_patch(
            FancyArrowPatch(
                start,
                end,
                connectionstyle=style,
                arrowstyle="-|>",
                mutation_scale=11,
                color="0.25",
                **ends,
            )
        )
        reach = bend * (0.7 if source == target else 0.5)  # a label would hide its small loop
        x, y = (start + end) / 2 + reach * np.array([end[1] - start[1], start[0] - end[0]])
        axes.text(
            x,
            y,
            "\n".join(names).replace("-", "−"),
            bbox={"fc": "w", "ec": "none", "pad": 1},
            **text,
        )
    low, high = np.min(list(places.values()), axis=0), np.max(list(places.values()), axis=0)
    axes.set(xlim=(low[0] - 0.5, high[0] + 0.5), ylim=(low[1] - 0.5, high[1] + 0.65), aspect=1)
    axes.axis("off")


def draw_code(code: Code, axes: Axes) -> None:
    """Draw a code's state diagram, with edges labelled symbols/bits as in the paper.

    Where the labels would not fit, each arrow gives its probability instead.
    """
    rows = code.table()
    if len(rows) <= 12:
        edges = [(r.state, f"{' '.join(r.symbols)}/{r.bits or 'ε'}", r.next) for r in rows]
    else:
        chances: dict[tuple[str, str], float] = defaultdict(float)
        for row in rows:
            chances[row.state, row.next] += 0.5 ** len(row.bits)
        labelled = code.size.states <= 4
        edges = [(a, f"{p:.2f}" if labelled else "", b) for (a, b), p in chances.items()]
    draw_graph(edges, axes, font_size=9 if code.size.states <= 4 else 5)


def draw_releases(code: Code, symbols: Sequence[str], axes: Axes) -> None:
    """Draw a timeline: a dark cell for each release, and pale ones while the type lingers."""
    constraint: Any = code.constraint
    released = levels_of(constraint)[[constraint.symbols.index(s) for s in symbols]].T > 0
    shade = released.astype(float)
    for row, memory in zip(shade, np.broadcast_to(constraint.memory, len(shade)), strict=True):
        for slot in np.flatnonzero(row):
            row[slot + 1 : slot + 1 + memory] = 0.22
    axes.pcolormesh(shade, cmap="Blues", vmin=0, vmax=1, edgecolors="w", lw=0.4)
    axes.set_yticks(np.arange(len(shade)) + 0.5, [f"M{kind + 1}" for kind in range(len(shade))])
    axes.set_xlabel("time (slots)")
    axes.locator_params(axis="x", integer=True)
    axes.grid(False)


def draw_error_rates(table: Any, x: str, rate: str, axes: Axes) -> None:
    """Plot one line for each `scheme` of a DataFrame of simulation summaries, with intervals.

    A run without errors is left out: its bound would look like an error floor.
    """
    for index, (name, part) in enumerate(table.groupby("scheme", sort=False)):
        style, value = series(index), part[rate]
        axes.plot(part[x], value, label=name, **style)
        low, high = (part[f"{rate}_{end}"].where(value.notna()) for end in ("low", "high"))
        axes.vlines(part[x], low, high, color=style["color"], linewidth=0.7)
    axes.set(xscale="log", yscale="log")
    ticks = np.unique(table[x])
    ticks = ticks[:: 1 + len(ticks) // 10]
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.set_xticks([], minor=True)


def draw_channel(channel: "Channel", slot: float, figure: Figure, count: int = 12) -> None:
    """Draw the first taps. For a pulse, show what was taken as its baseline and its start too."""
    pulse: Any = channel if hasattr(channel, "trace") else None
    *others, bars = figure.subplots(1, 1 + bool(pulse), squeeze=False)[0]
    taps = channel.taps(slot, count)
    bars.bar(np.arange(len(taps)), taps, color=_COLOURS[0])
    bars.set(xlabel=f"slot (of {slot:g} s)", ylabel="tap (share of a release)")
    bars.locator_params(axis="x", integer=True)
    for axes in others:
        (times, readings), start = pulse.trace, pulse.dead_time
        axes.plot(times, readings, color="k", lw=0.9)
        axes.axhline(
            pulse.baseline, label=f"baseline, {pulse.baseline:.4g}", color=_COLOURS[1], ls="--"
        )
        axes.axvline(start, label=f"start, {start:.6g} s", color=_COLOURS[2], ls=":")
        for tap in range(min(len(taps), 100)):
            edges = np.clip(start + slot * np.linspace(tap, tap + 1, 30), *times[[0, -1]])
            shade = {"color": _COLOURS[0], "alpha": 0.25 + 0.3 * (tap % 2), "lw": 0}
            label = None if tap else "taps"
            axes.fill_between(
                edges, pulse.baseline, np.interp(edges, times, readings), label=label, **shade
            )
        axes.set(xlabel="time (s)", ylabel="rate (1/s)" if pulse.cumulative else "reading")
        shared_legend(axes, 3)


def _coarse(values: Floats) -> Floats:
    """Round to a millionth of the range, so that no figure depends on the last digits."""
    return on_grid(values, 20 - math.frexp(float(np.ptp(values)))[1])


def draw_reception(reception: "Reception", figure: Figure) -> None:
    """Draw each sensor's trace, the fit and the decisions: all of it, and its start closely."""
    times, seen, fitted, slots = map(_coarse, (*reception.fit, reception.times))
    sensors, types, bins = seen.shape[1], reception.levels.shape[1], len(times) // len(slots)
    figure.set_size_inches(7, 1.4 + 1.3 * sensors)
    shape = {"height_ratios": [3] * sensors + [0.6 + 0.4 * types], "width_ratios": [3, 2]}
    panels = figure.subplots(sensors + 1, 2, sharex="col", sharey="row", gridspec_kw=shape)
    for column, count in zip(panels.T, (len(slots), _CLOSE_SLOTS), strict=True):
        shown = np.s_[: count * bins : 1 + min(count, len(slots)) * bins // _MOST_POINTS]
        for sensor, axes in enumerate(column[:-1]):
            axes.plot(times[shown], seen[shown, sensor], color="0.6", lw=1.4, label="recorded")
            axes.plot(times[shown], fitted[shown, sensor], color=_COLOURS[0], lw=0.6, label="fit")
            panels[sensor, 0].set_ylabel(f"sensor {sensor + 1}")
        released = [slots[:count][own > 0] for own in reception.levels[:count].T]
        thinned = [own[:: 1 + len(own) // _MOST_POINTS] for own in released]
        column[-1].eventplot(
            thinned, lineoffsets=list(range(types)), color="k", linewidths=0.7, linelengths=0.7
        )
        column[-1].set_yticks(range(types), [f"M{kind + 1}" for kind in range(types)])
        column[-1].set(xlabel="time (s)", ylim=(types - 0.4, -0.6))
    panels[-1, 0].set_ylabel("decided")
    for number, (start, end) in enumerate(reception.lost_spans[:100]):
        for axes in panels[:, 0]:
            axes.axvspan(
                start, end, color=_COLOURS[1], alpha=0.2, lw=0, label=None if number else "lost"
            )
    panels[0, 0].set_title("the whole transmission")
    panels[0, 1].set_title("its start")
    shared_legend(panels[0, 0], 3)
