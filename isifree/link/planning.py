"""Choosing the scheme, memory, delay and slot length that give a channel the most goodput."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from isifree._support.errors import IsifreeError, share, whole_number
from isifree._support.progress import status_line
from isifree.codes.code import Code
from isifree.formats import textio
from isifree.link.channels.base import Channel
from isifree.link.model import Link
from isifree.link.schemes import MAX_OOK_TYPES, scheme
from isifree.link.simulation import Result, simulate
from isifree.link.sweeps import Summary, sweep

TARGET = 0.01
MIN_TARGET = 1e-5
MAX_TYPES = 16
_FASTEST, _SLOWEST = 6, -16  # bit rates tried, as powers of two over the channel's time scale
_BISECTIONS = 4
_RESOLUTION = 2 ** (0.5**_BISECTIONS)  # the ratio between the closest bit rates tried
_EXPECTED_LOSSES = 25  # in a run at exactly the target


class Trial(NamedTuple):
    """One candidate at one pace, and what its simulation gave."""

    scheme: str
    memory: int | None
    delay: int | None
    link: Link
    measured: Summary

    def summary(self) -> Summary:
        """The candidate and its result as plain values."""
        return {"scheme": self.scheme, "memory": self.memory, "delay": self.delay, **self.measured}

    def __str__(self) -> str:
        types = self.measured["types"]
        parts = [f"{types} type{'s' * (types > 1)}"]
        parts += [f"{k} = {v}" for k, v in [("k", self.memory), ("d", self.delay)] if v is not None]
        return f"{self.scheme} ({', '.join(parts)}) with slots of {self.link.slot_length:.3g} s"


@dataclass(frozen=True)
class Plan:
    """The candidates at their best pace, and the best one that a fresh run confirmed."""

    target: float
    ranking: list[Trial]  # those that met the target by goodput, then the others by error rate
    winner: Trial | None
    confirmation: Result | None
    rejected: list[Trial]  # ranked above the winner, but not confirmed
    skipped: list[str]  # candidates beyond the limits of a link, with the reason

    @property
    def verdict(self) -> str:
        """The outcome in a sentence or two."""
        if self.winner is None or self.confirmation is None:
            nearest = min(self.ranking, key=lambda trial: trial.measured["frame_error_rate_high"])
            return (
                f"Nothing meets a frame error rate of {self.target:g}. The nearest was {nearest}, "
                f"at up to {nearest.measured['frame_error_rate_high']:.2g}."
            )
        winner, ours = self.winner, self.winner.scheme == "isi-free"
        lead, kind = ("An ISI-free code", "baseline") if ours else ("A baseline", "ISI-free code")
        rival = next((t for t in self.ranking if (t.scheme == "isi-free") != ours), None)
        outcome, notes = "wins", []
        if rival is not None and _meets(rival, self.target):
            notes.append(f"The best {kind}, {rival}, gave {rival.measured['goodput']:.3g} bit/s.")
            if winner.measured["goodput"] < 0.99 * _RESOLUTION * rival.measured["goodput"]:
                outcome = "ranks first"
                notes.append("That is within one step of the search, so the two are tied.")
        elif rival is not None:
            notes.append(f"No {kind} met the target.")
        if winner.memory and winner.memory == max(t.memory or 0 for t in self.ranking):
            notes.append("No longer memory was tried, and one may do better.")
        goodput = self.confirmation.goodput
        return " ".join([f"{lead} {outcome}: {winner} gives {goodput:.3g} bit/s.", *notes])

    def summary(self) -> Summary:
        """The plan as plain values, as `isifree plan --json` prints them."""
        confirmed = None
        if self.winner is not None and self.confirmation is not None:
            confirmed = self.winner.summary() | self.confirmation.summary()
        return {
            "target": self.target,
            "verdict": self.verdict,
            "winner": confirmed,
            "ranking": [
                t.summary() | {"meets_target": _meets(t, self.target)} for t in self.ranking
            ],
            "rejected": [trial.summary() for trial in self.rejected],
            "skipped": self.skipped,
        }


def plan(
    channel: Channel,
    *,
    types: int,
    molecules: float,
    target: float = TARGET,
    memories: Sequence[int] = (1, 2, 3),
    delays: Sequence[int] = (1, 3, 5),
    slots: Sequence[float] | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: textio.Path | None = None,
    progress: bool = False,
    **link_options: Any,
) -> Plan:
    """Find the link of most goodput whose frame error rate is, with confidence, within `target`.

    Every scheme that needs at most `types` types gets `molecules` for each information bit. Its
    bit rate is halved until it meets the target, and then refined by bisection; or else the
    given `slots` are tried. `link_options` go to `Link`, and `workers`, `scheduler` and
    `checkpoint` to `sweep`.
    """
    whole_number("types", types, 1, MAX_TYPES)
    if share("target", target) < MIN_TARGET:
        raise IsifreeError(f"a target below {MIN_TARGET:g} is too rare to confirm by simulation")
    seed = 2 * whole_number("seed", seed, 0)  # the odd seeds are kept for confirming
    first: dict[str, Any] = (
        {"slot": _longest(slots)}
        if slots is not None
        else {"bit_rate": 2.0**_SLOWEST / channel.time_scale}
    )
    base = Link(scheme("bcsk"), channel, molecules=molecules, **first, **link_options)
    max_bits = math.ceil(_EXPECTED_LOSSES / target) * base.frame_bits
    limits = {"seed": seed, "frame_errors": _EXPECTED_LOSSES, "max_bits": max_bits}

    searches, skipped = [], []
    for name, memory, delay, code in _candidates(types, memories, delays):
        try:
            link = replace(base, code=code)
            simulate(link, max_bits=1)
        except IsifreeError as error:
            skipped.append(f"{name} (k = {memory}, d = {delay}): {error}")
        else:
            searches.append(_Search(Trial(name, memory, delay, link, {}), target, slots))
    with status_line("planning", progress) as line:
        while asked := [(search, link) for search in searches for link in search.next_links()]:
            points = [{"link": link, **limits} for _, link in asked]
            rows = sweep(
                "simulate", points, workers=workers, scheduler=scheduler, checkpoint=checkpoint
            )
            for (search, link), row in zip(asked, rows, strict=True):
                search.trials.append(search.candidate._replace(link=link, measured=row))
            line.set_postfix_str(f"{sum(len(s.trials) for s in searches)} points", refresh=False)
            line.update()

    def rank(trial: Trial) -> tuple[bool, float]:
        met = _meets(trial, target)
        return not met, -trial.measured["goodput"] if met else trial.measured[
            "frame_error_rate_high"
        ]

    rejected: list[Trial] = []
    winner = confirmation = None
    for trial in sorted((t for s in searches for t in s.trials if _meets(t, target)), key=rank):
        result = simulate(trial.link, seed=seed + 1, max_bits=4 * max_bits, progress=progress)
        if result.frame_error_rate.high <= target:
            winner, confirmation = trial, result
            break
        rejected.append(trial._replace(measured=result.summary()))
        for search in searches:  # the ranking must show what the longer run found
            search.trials = [rejected[-1] if t is trial else t for t in search.trials]
    ranking = sorted((min(search.trials, key=rank) for search in searches), key=rank)
    return Plan(target, ranking, winner, confirmation, rejected, skipped)


def _longest(slots: Sequence[float]) -> float:
    if not len(slots):
        raise IsifreeError("give at least one slot length")
    return max(slots)


def _meets(trial: Trial, target: float) -> bool:
    return bool(trial.measured["frame_error_rate_high"] <= target)


def _candidates(
    types: int, memories: Sequence[int], delays: Sequence[int]
) -> Iterator[tuple[str, int | None, int | None, Code]]:
    """Every distinct code that needs at most so many types."""
    wanted: list[tuple[str, int | None, int | None]] = [("bcsk", None, None)]
    names = ["rll"]
    if types > 1:
        wanted += [("mosk", None, None), ("ook", None, None)]
        wanted += [("mcsk", k, None) for k in memories if k < types]
        names.append("isi-free")
    wanted += itertools.product(names, memories, sorted(delays))
    seen = set()
    for name, memory, delay in wanted:
        usable = min(types, MAX_OOK_TYPES) if name == "ook" else types
        given = {
            key: value for key, value in [("memory", memory), ("delay", delay)] if value is not None
        }
        code = scheme(name, types=usable, **given)
        if (digest := code.fingerprint) not in seen:
            seen.add(digest)
            yield name, memory, delay, code


class _Search:
    """The search for the fastest pace at which one candidate meets the target."""

    def __init__(self, candidate: Trial, target: float, slots: Sequence[float] | None) -> None:
        self.candidate, self._target, self._slots = candidate, target, slots
        self.trials: list[Trial] = []
        self._power = _FASTEST + 1.0
        self._passed: float | None = None
        self._step = 1.0

    def next_links(self) -> list[Link]:
        """What to simulate next, given the trials so far."""
        link = self.candidate.link
        if self._slots is not None:
            return [] if self.trials else [replace(link, slot=slot) for slot in self._slots]
        if self.trials and _meets(self.trials[-1], self._target):
            self._passed = self._power
        if self._passed is not None:
            self._step /= 2
            self._power = self._passed + self._step
            if self._step < 0.5**_BISECTIONS:
                return []
        while self._passed is None:
            self._power -= 1
            if self._power < _SLOWEST:
                return []
            if link.channel.taps(self._slot(), link.taps).any():  # else too fast for any to arrive
                break
        return [replace(link, slot=self._slot(), bit_rate=None)]

    def _slot(self) -> float:
        link = self.candidate.link
        return float(link.slot_length * 2 ** (_SLOWEST - self._power))
