"""What a plan found, and how to say it."""

from dataclasses import dataclass, field
from typing import NamedTuple

from isifree.link.model import Link
from isifree.link.schemes import OUR_SCHEMES
from isifree.link.simulation import Result
from isifree.link.sweeps import Summary

STEPS_PER_OCTAVE = 16  # of the bit rates that are tried
_A_STEP = 1.01 * 2 ** (1 / STEPS_PER_OCTAVE)  # paces that are closer than this are tied


class Trial(NamedTuple):
    """One candidate at one pace, and what its simulation gave."""

    scheme: str
    memory: int | None
    delay: int | None
    link: Link
    measured: Summary

    @property
    def bits(self) -> int | None:
        """The bits in a word of a fixed-rate or RLIM code."""
        code = self.link.code
        return code.size.longest_bits if code.method == "fixed-rate" else None

    @property
    def name(self) -> str:
        """The candidate, without its pace."""
        types = self.measured["types"]
        parts = [f"{types} type{'s' * (types > 1)}"]
        parts += [f"k = {self.memory}"] * (self.memory is not None)
        if self.delay is not None:
            parts.append(
                f"{self.bits} bits in {self.delay} slots" if self.bits else f"d = {self.delay}"
            )
        parts += [f"correcting {self.link.correct}"] * (self.link.correct > 0)
        return f"{self.scheme} ({', '.join(parts)})"

    def summary(self) -> Summary:
        """The candidate and its result as plain values."""
        candidate = {"scheme": self.scheme, "memory": self.memory, "delay": self.delay}
        return candidate | {"bits": self.bits, "correct": self.link.correct, **self.measured}

    def __str__(self) -> str:
        return f"{self.name} with slots of {self.link.slot_length:.4g} s"


class Goal(NamedTuple):
    """The highest error rate allowed, for frames or for bits."""

    limit: float
    kind: str = "frame_error_rate"

    @property
    def words(self) -> str:
        return self.kind.replace("_", " ")

    def errors(self, trial: Trial) -> float:
        """The upper limit of a trial's error rate."""
        return float(trial.measured[f"{self.kind}_high"])

    def met_by(self, trial: Trial) -> bool:
        return self.errors(trial) <= self.limit

    def pace(self, trial: Trial) -> float:
        """What is to be made large: the goodput, or the bit rate where bits are judged singly."""
        return float(trial.measured["goodput" if self.kind == "frame_error_rate" else "bit_rate"])

    def rank(self, trial: Trial) -> tuple[bool, float, float]:
        """Those that meet the goal come first, the fastest leading. Rounding keeps ties."""
        met = self.met_by(trial)
        first = float(f"{-self.pace(trial) if met else self.errors(trial):.9g}")
        return not met, first, trial.measured["bit_error_rate"] or 0


@dataclass(frozen=True)
class Plan:
    """The candidates at their best pace, and the best one that a fresh run confirmed."""

    target: float
    ranking: list[Trial]  # those that met the target by pace, then other schemes by error rate
    winner: Trial | None
    confirmation: Result | None
    rejected: list[Trial]  # ranked above the winner, but not confirmed
    skipped: list[str]  # candidates beyond the limits of a link, with the reason
    dropped: list[Trial] = field(default_factory=list)  # could not beat their scheme's leader
    target_of: str = "frame_error_rate"

    @property
    def goal(self) -> Goal:
        return Goal(self.target, self.target_of)

    @property
    def leaders(self) -> list[Trial]:
        """The best candidate of each scheme, the best first."""
        first: dict[str, Trial] = {}
        for trial in self.ranking:
            first.setdefault(trial.scheme, trial)
        return list(first.values())

    @property
    def verdict(self) -> str:
        """The outcome in a few sentences. The first is true of all that was tried."""
        goal, winner = self.goal, self.winner
        if winner is None:
            nearest = min(self.ranking, key=goal.errors)
            return (
                f"Nothing meets a {goal.words} of {self.target:g}. The nearest was {nearest}, "
                f"at up to {goal.errors(nearest):.2g}."
            )
        ours = winner.scheme in OUR_SCHEMES
        lead, kind = ("An ISI-free code", "baseline") if ours else ("A baseline", "ISI-free code")
        rival = next((t for t in self.ranking if (t.scheme in OUR_SCHEMES) != ours), None)
        outcome, notes = "wins", []
        if rival is not None and goal.met_by(rival):
            notes.append(f"The best {kind}, {rival.name}, gave {goal.pace(rival):.3g} bit/s.")
            if goal.pace(winner) < _A_STEP * goal.pace(rival):
                outcome = "ranks first"
                notes.append("That is within one step of the search, so the two are tied.")
        elif rival is not None:
            notes.append(f"No {kind} met the target.")
        tried = [t.memory or 0 for t in self.ranking + self.dropped if t.scheme == winner.scheme]
        if winner.memory and winner.memory == max(tried) and winner.scheme != "mcsk":
            notes.append("No longer memory was tried, and one may do better.")
        first = f"{lead} {outcome}: {winner} gives {goal.pace(winner):.3g} bit/s."
        if better := self._side_by_side(winner):
            first = f"{better}; among single codes, {first[0].lower()}{first[1:]}"
        return " ".join([first, *notes])

    def _side_by_side(self, winner: Trial) -> str:
        """A one-type code can run on every type at once, which no single code file describes."""
        single = next((t for t in self.ranking if t.measured["types"] == 1), None)
        types = max(trial.measured["types"] for trial in self.ranking)
        if single is None or types == 1 or not self.goal.met_by(single):
            return ""
        together = types * self.goal.pace(single)
        lead = together / self.goal.pace(winner)
        same_side = (single.scheme in OUR_SCHEMES) == (winner.scheme in OUR_SCHEMES)
        if lead < (_A_STEP if same_side else 1 / _A_STEP):
            return ""
        outcome = "is fastest" if lead >= _A_STEP else "ties for first"
        return (
            f"If the {types} types may be released at once, {single.name} on each of them "
            f"{outcome}, at {together:.3g} bit/s in all"
        )

    def summary(self) -> Summary:
        """The plan as plain values, as `isifree plan --json` prints them."""
        confirmed = None
        if self.winner is not None and self.confirmation is not None:
            confirmed = self.winner.summary() | self.confirmation.summary()
        return {
            "target": self.target,
            "target_of": self.target_of,
            "verdict": self.verdict,
            "winner": confirmed,
            "ranking": [t.summary() | {"meets_target": self.goal.met_by(t)} for t in self.ranking],
            "rejected": [trial.summary() for trial in self.rejected],
            "dropped": [trial.summary() for trial in self.dropped],
            "skipped": self.skipped,
        }
