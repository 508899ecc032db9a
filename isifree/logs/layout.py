"""What the first rows of a table show: its columns, their headings, and where samples begin."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from isifree._support.arrays import Floats
from isifree._support.errors import IsifreeError, excerpt
from isifree.logs.cells import EMPTY, PLAIN, TEXT, Cell, Form, Kind
from isifree.logs.numbers import Marks
from isifree.logs.settings import settings_in
from isifree.logs.table import MIN_SAMPLES, Table
from isifree.logs.words import names_time

_HEADING_ROWS = 6


@dataclass(eq=False)
class Column:
    """A column, with a value for each row that has been read. A cell that holds none gives NaN."""

    place: int
    form: Form
    headings: list[str]  # its name first, then any unit that has a row of its own
    aliases: list[str]  # what else stands above it
    values: Floats
    dates: Floats | None = None
    last_filled: int = -1  # the last row whose cell is not empty
    marks: Marks = field(default_factory=Marks)
    fault: str = ""  # names the first cell that is in another unit
    thousands: str = ""  # the point or comma that groups its digits, if one does

    @property
    def heading(self) -> str:
        return " ".join(filter(None, [*self.headings, self.form.label]))

    @cached_property
    def steps(self) -> Floats:
        return steps_of(self.values)

    @property
    def is_stamp(self) -> bool:
        return self.form.kind in (Kind.TIME, Kind.DURATION)

    @property
    def rises(self) -> bool:
        return is_one_way(self.steps)

    @property
    def counts(self) -> bool:
        return bool(np.sum(self.steps == 1) > 0.9 * len(self.steps))

    def __str__(self) -> str:
        return f"{self.place + 1} {excerpt(self.heading) if self.heading else ''}".strip()


class Layout(NamedTuple):
    columns: list[Column]  # those that are mostly filled with values
    sparse: list[Column]  # the others, which are read only by name
    first: int  # the rows before the samples
    above: list[list[str]]  # those rows: titles, settings and headings


def steps_of(values: Floats) -> Floats:
    return np.diff(values[~np.isnan(values)])


def is_one_way(steps: Floats) -> bool:
    """Whether values rise but for a reset or a damaged row, or always fall, the newest first."""
    rises, falls = np.sum(steps > 0), np.sum(steps < 0)
    return bool(rises > 9 * falls or (falls and not rises))


def listed(columns: list[Column]) -> str:
    names = ", ".join(map(str, columns[:12])) + ", ..." * (len(columns) > 12)
    return f"column{'s' * (len(columns) > 1)} {names}"


def find_layout(table: Table) -> Layout:
    forms, filled = _forms(table.top)
    width = max(map(len, table.top))
    top = [row + [EMPTY] * (width + 1 - len(row)) for row in table.top]
    main = {place: forms[place] for place in filled}
    first, headings = (0, []) if table.names else _start(top, main)
    above = [[cell.text for cell in row] for row in top[:first] if any(c.text for c in row)]
    columns = []
    for place in range(width):
        form = forms.get(place, PLAIN)
        values = np.array([r[place].value if r[place].form == form else np.nan for r in top])
        names = [row[place].text for row in headings]
        aliases = [row[place] for row in above[-len(headings) - 3 :]]
        if table.names:  # a structure's name says nothing of what is in it
            aliases = [table.names[place]]
            names = [aliases[0].rpartition(".")[2] * (not aliases[0].endswith(")"))]
        columns.append(Column(place, form, names, aliases, values[first:]))
    sparse = [column for column in columns if column.place not in main]
    return Layout([columns[n] for n in filled], sparse, first, [*table.settings, *above])


def _forms(top: list[list[Cell]]) -> tuple[dict[int, Form], list[int]]:
    """The usual form in each place, and the places that are at least half as full as any."""
    rows: dict[int, dict[Form, list[int]]] = defaultdict(lambda: defaultdict(list))
    for index, row in enumerate(top):
        for place, cell in enumerate(row):
            if cell.is_value:
                rows[place][cell.form].append(index + 1)
    if not rows:
        raise IsifreeError("found no rows of two numbers, time and reading")
    # Settings and side notes stand near the top, so lower rows count for more.
    forms = {p: max(rows[p], key=lambda form: sum(rows[p][form])) for p in sorted(rows)}
    weights = Counter({place: sum(rows[place][form]) for place, form in forms.items()})
    fullest, most = weights.most_common(1)[0]
    least = min(MIN_SAMPLES, len(rows[fullest][forms[fullest]]) / 2)
    filled = [p for p in forms if 2 * weights[p] >= most and len(rows[p][forms[p]]) >= least]
    return forms, filled


def _start(top: list[list[Cell]], forms: dict[int, Form]) -> tuple[int, list[list[Cell]]]:
    """How many rows stand before the samples, and which of them are headings."""
    left, several = min(forms), min(2, len(forms))

    def values(n: int) -> int:
        failed = 0 if names(n) else sum(top[n][place].form.kind is Kind.ERROR for place in forms)
        return failed + sum(top[n][place].form == form for place, form in forms.items())

    def names(n: int) -> list[str]:
        return [top[n][place].text for place in forms if top[n][place].form == TEXT]

    def heads_time(n: int) -> bool:
        numbered = values(n) == len(forms) - 1 > 1  # sensors may be named by their wavelengths
        return (len(names(n)) >= several or numbered) and any(map(names_time, names(n)))

    def sets(n: int) -> bool:
        return bool(settings_in([[cell.text for cell in top[n]]]))

    def is_data(n: int) -> bool:
        stamped_names = len(names(n)) == len(forms) - 1 > 1  # a serial monitor stamps these too
        return values(n) > 0 and not (heads_time(n) or (stamped_names and forms[left].period))

    rows = [n for n, row in enumerate(top) if any(row[place].text for place in forms)]
    if _numbers_columns([top[n] for n in rows[:9]]):
        return rows[0] + 1, []
    samples = [n for n in rows if values(n) >= several and top[n][left].form != TEXT]
    labelled = [n for n in samples if left and top[n][left - 1].form == TEXT]  # such as settings
    if 2 * len(labelled) < len(samples):
        samples = sorted({*samples} - {*labelled})
    heading = next(filter(heads_time, rows), -1)
    if heading < 0:  # or else any full row of names, or a setting
        early = [n for n in rows if n < max(samples[:3], default=0) and n not in samples]
        heading = max((n for n in early if len(names(n)) == len(forms) > 1 or sets(n)), default=-1)
    if sum(n < heading for n in samples) < 3:  # settings, whose values stand below their names
        samples = [n for n in samples if n > heading]
    above = [n for n in rows if n < min(samples, default=0)]
    titles = above[: max((k + 1 for k, n in enumerate(above) if not is_data(n)), default=0)]
    if not (titles and heads_time(titles[-1])):
        kept = [n for n in above if sets(n) or top[n][left].form == TEXT or not is_data(n)]
        titles = above[: above.index(kept[-1]) + 1] if kept else []
    block = [n for n in titles[-_HEADING_ROWS:] if not any(is_data(m) for m in titles if m >= n)]
    if timed := [k for k, n in enumerate(block) if heads_time(n)]:
        start = timed[-1]
        start -= start - 1 in timed and all(len(name) < 9 for name in names(block[start]))  # units
        remarks = [n for n in block[start + 1 :] if _is_remark([top[n][p] for p in forms])]
        block = [n for n in block[start:] if n < min(remarks, default=len(top))]
    elif block and (len(names(block[-1])) >= several or top[block[-1]][max(forms)].text):
        # A row of units may go on with the values of settings that are named above it.
        block = block[-2 if top[block[-1]][max(forms) + 1].form == PLAIN else -1 :]
    else:
        block = []
    begin = min((n for n in rows if n > max(titles, default=-1)), default=0)
    return block[-1] + 1 if block else begin, [_aligned(top, n, begin, forms) for n in block]


def _numbers_columns(rows: list[list[Cell]]) -> bool:
    """Whether the first row is pandas' heading 0,1,2, which its samples are not written like."""
    first, *below = ([cell.text for cell in row] for row in rows)
    numbers = [text for text in first if text]
    unlike = any(row[0] and not first[0] for row in below) or ["0"] in [r[:1] for r in below[:1]]
    unlike |= any(text.endswith(".0") for row in below for text in row)
    return unlike and numbers == [str(n) for n in range(len(numbers))]


def _is_remark(cells: list[Cell]) -> bool:
    texts = [cell.text for cell in cells if cell.text]
    return any(cell.is_value for cell in cells) or (len(texts) == 1 and len(texts[0]) > 12)


def _aligned(top: list[list[Cell]], n: int, begin: int, forms: dict[int, Form]) -> list[Cell]:
    """R numbers its rows, and writes no cell above those numbers. A stamp is no name."""
    counts, times = (np.diff([row[place].value for row in top[begin:][:9]]) for place in (0, 1))
    if not top[n][max(forms)].text and top[n][0].text and all(counts == 1) and all(times > 0):
        return [EMPTY, *top[n]]
    return [EMPTY if cell.form.period else cell for cell in top[n]]
