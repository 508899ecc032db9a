"""The Markov chain that random bits drive through a codebook, and the rates that follow."""

from fractions import Fraction
from functools import cached_property
from math import fsum

import numpy as np
from scipy import sparse

from isifree._support import exact, markov
from isifree._support.arrays import Floats
from isifree._support.errors import IsifreeError
from isifree.codebooks.book import Move

_EXACT_STATES = 80
_EXACT_BITS = 1200
_EXACT_RATE_STATES = 10  # up to here the float is rounded from the fraction


class Chain:
    """Long-run averages over the words of a code that begins in state 0."""

    def __init__(self, moves: list[list[Move]]) -> None:
        self._moves = moves
        rows: list[dict[int, float]] = [{} for _ in moves]
        for row, state_moves in zip(rows, moves, strict=True):
            for number, bits, _, target in state_moves:
                row[target] = row.get(target, 0.0) + number / (1 << bits)
        self._transition = markov.to_matrix(rows)
        self._reached = set(markov.reachable([0], rows.__getitem__))
        closed = [group.tolist() for group in markov.closed_sets(self._transition)]
        if any(all(moves[state][0].bits == 0 for state in group) for group in closed):
            raise IsifreeError("the code can loop for ever without carrying a bit")
        self._recurrent = [group for group in closed if group[0] in self._reached]

    @cached_property
    def shares(self) -> Floats:
        """The long-run share of words that begin in each state."""
        return markov.long_run_shares(self._transition, 0)

    def per_bit(self, per_word: list[float]) -> float:
        """The expected long-run amount for each bit, given the amount in a word of each state."""
        amount, total = np.array(per_word), 0.0
        bits = np.array(self._expected("bits"))
        for group in self._recurrent:
            shares = self.shares[group]
            total += fsum(shares) * fsum(shares * amount[group]) / fsum(shares * bits[group])
        return float(total)

    @cached_property
    def rate(self) -> float:
        """Bits per slot, eq. (3)."""
        if len(self._moves) <= _EXACT_RATE_STATES and self.exact_rate is not None:
            return float(self.exact_rate)
        return 1 / self.per_bit(self._expected("slots"))

    @cached_property
    def exact_rate(self) -> Fraction | None:
        """The rate as a fraction, if the chain is small and has one recurrent class."""
        states = self._recurrent[0]
        # The fraction has up to this many bits, and elimination slows with their square.
        length = sum(max(move.bits for move in self._moves[state]) for state in states)
        if len(self._recurrent) > 1 or len(states) > _EXACT_STATES or length > _EXACT_BITS:
            return None
        return self.exact_rates()[0]

    def exact_rates(self) -> list[Fraction]:
        """The rate of each recurrent class that the code can reach."""
        chain = [
            [(Fraction(move.number, 1 << move.bits), *move[1:]) for move in moves]
            for moves in self._moves
        ]
        return [exact.rate_of(chain, states) for states in self._recurrent]

    @cached_property
    def worst_rate(self) -> float:
        """The least ratio of bits to slots round any cycle of words.

        It is the greatest r for which some potential h has h(s) - h(next) + r * slots <= bits
        on every word, a linear programme.
        """
        from scipy.optimize import linprog

        words = {(s, m.next, m.slots, m.bits) for s in self._reached for m in self._moves[s]}
        source, target, slots, bits = np.array(sorted(words)).T
        states, rows = len(self._moves), np.tile(np.arange(len(words)), 3)
        columns = np.concatenate([source, target, np.full(len(words), states)])
        values = np.concatenate([np.ones(len(words)), -np.ones(len(words)), slots])
        objective = np.append(np.zeros(states), -1.0)
        matrix = sparse.csr_array((values, (rows, columns)), shape=(len(words), states + 1))
        result = linprog(objective, A_ub=matrix, b_ub=bits, bounds=(None, None))
        # The answer is a ratio of whole numbers, which removes the solver's tolerance.
        return float(Fraction(-result.fun).limit_denominator(states * int(slots.max())))

    def _expected(self, field: str) -> list[float]:
        return [
            fsum(move.number / (1 << move.bits) * getattr(move, field) for move in moves)
            for moves in self._moves
        ]
