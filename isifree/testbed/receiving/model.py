"""The one model of a recording, and how it is learned from slots whose symbols are known.

Readings are averaged into a few bins a slot. For each sensor, with y its bins and x the levels at
which each type is released,

    y[n] = sum_j a[j] y[n - j]  +  sum_type sum_m b[type, m] x[type, n - m]  +  offset  +  e[n].

Both y and x are taken less their mean over the slots before, so a baseline drops out. The past
readings stand in for a tail of any length, and for drift, hum and coloured noise. The errors e
of a slot have Student's t distribution, so that a spike or a step cannot sway the fit. A preamble
is too short to fix all of b, so b has a Gaussian prior: it begins at its type's delay, and fades
after a knee.
Each release's dose x varies about its level, by the share `unevenness`, and its timing jitters.
A sensor that responds less at high readings, as gas sensors do, is first straightened by a `Bend`.

The *evidence* is the log-probability of the readings under this model, less that with b = 0.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg, special

from isifree._support.markov import Floats, Ints
from isifree.codec.automaton import Bytes
from isifree.link.receivers import equaliser
from isifree.link.receivers.trellis import Trellis

MAX_DELAY = 14  # slots between the earliest type and the latest
LEAD = 2  # slots of b before a type's delay, as a pulse may creep in
_BASELINE = 24  # slots whose mean is taken off
_POOLED = (0, 1, 2, 3, 4, 5, 6, 7, 8, 10, 14, 20, 30)  # earlier bins share one a from each to next
LAGS = MAX_DELAY + LEAD + 72 + _BASELINE  # slots for which a release matters: 72 are its tail
HISTORY = _BASELINE + _POOLED[-1]  # slots for which a reading matters, at most

_FREEDOM = 4  # of the t distribution: the usual choice for robust regression
_LEAST_NOISE = 1e-3  # of the readings' spread, as no model is exact
_KNEE_IN_WIDTHS = 3  # b changes little over a third of the time to its knee
_ROUNDS = 5
_CLEAREST = 20.0  # times the noise: the most that the detector takes a release to be


class Bend(NamedTuple):
    """A reading `span` away from the `quiet` one is magnified exp(strength) times as much."""

    strength: float
    quiet: Floats  # by sensor, like the rest
    span: Floats
    scale: Floats  # the magnification at the quiet reading

    @staticmethod
    def over(readings: Floats, strength: float) -> "Bend":
        """For readings that begin in quiet. The scale keeps their probabilities comparable."""
        quiet = readings[:8].mean(axis=0)
        away = np.abs(readings - quiet)
        span = away.max(axis=0) + 1e-100
        return Bend(strength, quiet, span, np.exp(-strength * away.mean(axis=0) / span))

    def slope(self, readings: Floats) -> Floats:
        """How much a change in each reading is magnified."""
        away = np.minimum(np.abs(readings - self.quiet) / self.span, 1)
        return np.asarray(self.scale * np.exp(self.strength * away))

    def straightened(self, readings: Floats) -> Floats:
        """The integral of the slope, from the quiet reading on."""
        if not self.strength:
            return readings - self.quiet
        near = np.clip(readings - self.quiet, -self.span, self.span)
        curved = self.scale * near * special.exprel(self.strength * np.abs(near) / self.span)
        return np.asarray(curved + (readings - self.quiet - near) * self.slope(readings))


class Shape(NamedTuple):
    """What is chosen by trial, and not by regression."""

    delays: tuple[int, ...]  # of each type in slots, the earliest being 0
    knee: float  # in slots
    bend: Bend


class Stretch(NamedTuple):
    """Slots of a recording, each with all that the model predicts it from."""

    readings: Floats  # by slot, bin, sensor and term: the bin, its pooled past, its baseline
    releases: Floats  # by slot, type and lag


class Model(NamedTuple):
    """a, b and the offset, as learned."""

    shape: Shape
    carry: Floats  # a, by sensor and pool
    response: Floats  # b less its running mean, by type, lag, bin and sensor
    offset: Floats  # by sensor
    noise: Floats  # the covariance of e between sensors
    log_probability: float  # of the readings
    unevenness: float = (
        0.15  # the relative spread of the doses; a guess, until `follow` measures it
    )
    jitter: float = 0.1  # the spread of their timing, in slots; likewise
    hush: float = 1.0  # the share of the noise's variance that can pass for a release in silence

    def news(self, readings: Floats) -> Floats:
        """What past readings leave for releases to explain, by slot, bin and sensor."""
        expected = np.einsum("nbsp,sp->nbs", readings[..., 1:-1], self.carry) + self.offset
        return np.asarray(readings[..., 0] - expected)

    def errors(self, stretch: Stretch) -> Floats:
        """e, by slot, bin and sensor."""
        return self.news(stretch.readings) - np.tensordot(stretch.releases, self.response, 2)

    def with_doses_of(self, other: "Model") -> "Model":
        """Regression does not show how doses vary, so a new model takes that from the last."""
        return self._replace(unevenness=other.unevenness, jitter=other.jitter, hush=other.hush)

    def decide(
        self,
        trellis: Trellis,
        plan: Ints,
        seen: Floats,
        response: Floats,
        past: Floats,
        state: int = 0,
    ) -> Bytes:
        """Run the sequence detector on whitened news, with the whitened response."""
        # Silence may be clearer than the noise suggests, but no model is good to a twentieth.
        weakest = float(np.linalg.norm(response, axis=(1, 2)).min())
        sharper = min(max(1 / (self.hush**0.5 + 0.1), 1), _CLEAREST / (weakest + 1e-9))
        jitter = sharper * self.jitter * lateness_effect(response, self.response.shape[2])
        uneven = equaliser.Uneven(self.unevenness, jitter)
        return equaliser.detect(
            trellis, plan, sharper * seen, sharper * response, past, state, uneven
        )

    def later(self, slots: float) -> "Model":
        """The model for releases that arrive later, by a part of a slot or so."""
        if not slots:
            return self
        types, lags, bins, sensors = self.response.shape
        size = (lags + 16) * bins  # with room, so that nothing wraps around
        spectrum = np.fft.rfft(self.response.reshape(types, -1, sensors), size, axis=1)
        spectrum *= np.exp(-2j * np.pi * slots * bins * np.fft.rfftfreq(size))[:, None]
        moved = np.fft.irfft(spectrum, size, axis=1)[:, : lags * bins]
        return self._replace(response=moved.reshape(self.response.shape))

    def whitened(self, values: Floats) -> Floats:
        """Turn the last axes, bin and sensor, into channels with independent noise of size 1."""
        whitener = linalg.lapack.dtrtri(linalg.lapack.dpotrf(self.noise)[0])[0]
        white = values.reshape(-1, len(whitener)) @ whitener
        return np.asarray(white.reshape(*values.shape[:-2], -1))


def lateness_effect(values: Floats, bins: int) -> Floats:
    """How whitened values, by slot and channel, change for each slot by which they come later."""
    flat = values.reshape(*values.shape[:-2], values.shape[-2] * bins, -1)
    change = np.zeros_like(flat)
    change[..., 1:-1, :] = bins * (flat[..., :-2, :] - flat[..., 2:, :]) / 2
    return change.reshape(values.shape)


def reading_terms(bins: Floats) -> Floats:
    """The readings of a `Stretch`, from means by slot, bin and sensor that begin HISTORY early."""
    slots, width, sensors = bins.shape
    pools = _pools(width)
    flat = bins.reshape(-1, sensors)[HISTORY * width - len(pools) + 1 :]
    terms = (
        sliding_window_view(flat - flat[0], len(pools), axis=0).reshape(-1, len(pools))
        @ pools[::-1]
    )
    return np.asarray(terms.reshape(slots - HISTORY, width, sensors, -1))


def lagged(levels: Ints | Floats, lags: int = LAGS) -> Floats:
    """For each slot and type, the level 0, 1, 2, ... slots before. At first that is silence."""
    padded: Floats = np.vstack([np.zeros((lags - 1, levels.shape[1])), levels])
    return sliding_window_view(padded, lags, axis=0)[..., ::-1]


def learn(stretch: Stretch, shape: Shape) -> Model:
    """Fit each sensor of a stretch."""
    slots, width, sensors, terms = stretch.readings.shape
    lags = stretch.releases.shape[-1]
    curves = np.array([_curves(width, lags, delay, shape.knee) for delay in shape.delays])
    design = stretch.releases.swapaxes(0, 1) @ curves.reshape(len(curves), lags, -1)
    design = np.hstack([own.reshape(slots * width, -1) for own in design])
    own = np.moveaxis(stretch.readings, 2, 0)
    fits = [_regress(readings[..., :-1], design) for readings in own]
    log_probability = round(sum(fit.log_probability for fit in fits), 4)  # so that ties are exact
    weights = np.array([fit.weights for fit in fits])
    carry, offset, weights = np.split(weights, [terms - 2, terms - 1], axis=1)
    response = np.einsum("tlbk,stk->tlbs", curves, weights.reshape(sensors, len(curves), -1))
    errors = np.array([fit.errors for fit in fits])
    noise = errors @ errors.T / len(design) + np.diag([fit.doubt for fit in fits])
    return Model(shape, carry, response, offset[:, 0], noise, log_probability)


def evidence(model: Model, stretch: Stretch) -> float:
    """For a model that was learned from this stretch."""
    without = 0.0
    for own in np.moveaxis(stretch.readings, 2, 0):
        # A lone pulse leaves a box in the baseline, which releases must get no credit for.
        baseline = own[..., -1].reshape(-1, 1) - own[..., -1].mean()
        without += _regress(own[..., :-1], baseline / (baseline.std() + 1e-100)).log_probability
    return round(model.log_probability - without, 4)


class _Fit(NamedTuple):
    weights: Floats  # of the past readings, the offset and the curves
    errors: Floats  # scaled down where they are not trusted
    doubt: float  # the variance that those errors hide, having been fitted
    log_probability: float


def _regress(readings: Floats, design: Floats) -> _Fit:
    """Bayesian regression, which finds the sizes of b and of the noise as it goes (MacKay)."""
    slots, width, terms = readings.shape
    count, spread = slots * width, float(np.sqrt(np.mean(readings[..., 0] ** 2))) + 1e-100
    seen, past = np.split(readings.reshape(count, terms) / spread, [1], axis=1)
    columns = np.column_stack([past, np.ones(count), design])
    prior, variance, trust = np.full(columns.shape[1], 0.25), 0.01, np.ones(count)
    for _ in range(_ROUNDS):
        weighted = columns.T * (trust / variance)
        factor = linalg.cholesky(weighted @ columns + np.diag(1 / prior), check_finite=False)
        inverse = linalg.lapack.dtrtri(factor)[0]
        weights = inverse @ (inverse.T @ (weighted @ seen[:, 0]))
        errors = seen[:, 0] - columns @ weights
        squares = np.sum(errors.reshape(slots, width) ** 2, axis=1)
        misfit = (_FREEDOM + width) * np.log1p(squares / variance / _FREEDOM).sum()
        occam = np.log(np.diag(factor) ** 2 * prior).sum() + np.sum(weights**2 / prior)
        log_probability = -(misfit + count * np.log(variance * spread**2) + occam) / 2

        learned = 1 - np.sum(inverse**2, axis=1) / prior  # how far the data fix each weight
        prior[terms:] = (np.sum(weights[terms:] ** 2) + 1e-6) / (learned[terms:].sum() + 1e-3)
        for _ in range(_ROUNDS):  # the size of the noise settles slowly, but each step is cheap
            trust = np.repeat((_FREEDOM + width) / (_FREEDOM + squares / variance), width)
            variance = trust @ errors**2 / trust.mean() / max(count - learned.sum(), 1)
            variance += _LEAST_NOISE**2
    weights[terms - 1 :] *= spread
    doubt = variance * max(learned.sum() / count, 0.05) * spread**2
    return _Fit(weights, spread * np.sqrt(trust) * errors, doubt, float(log_probability))


def baseline_filter(width: int) -> Floats:
    """Takes off the mean of the slots before, for `width` bins in a slot."""
    return np.append(1, np.full(_BASELINE * width, -1 / (_BASELINE * width)))


def _less_baseline(filters: Floats, width: int) -> Floats:
    return np.apply_along_axis(np.convolve, 0, filters, baseline_filter(width))


@lru_cache
def _pools(width: int) -> Floats:
    """The filters that give the terms of a `Stretch`, by lag in bins."""
    pool = np.searchsorted(_POOLED, np.arange(_POOLED[-1] + 1))
    filters = _less_baseline(np.eye(len(_POOLED))[pool] / np.bincount(pool), width)
    return np.column_stack([filters, np.append(0, -filters[1:, 0])])


@lru_cache(maxsize=1024)
def _curves(width: int, lags: int, delay: int, knee: float) -> Floats:
    """By lag, bin and curve: b is a sum of these, whose weights are independent in the prior.

    b is made of triangles, which widen along the tail and shrink as it fades. Neighbouring ones
    are alike, the more so for a slow pulse, whose knee is late.
    """
    corners, end = list(range(-LEAD * width, 8)), (lags - _BASELINE - MAX_DELAY - LEAD) * width
    while corners[-1] < end:
        corners.append(min(corners[-1] + corners[-1] // 6, end))
    ages = np.array(corners[:-1]) / width
    sizes = np.where(ages < 0, 0.2 ** -np.floor(ages), 1 / np.maximum(ages / knee, 1) ** 2)
    bins = np.arange((lags - _BASELINE) * width) - (LEAD + delay) * width
    triangles = [np.interp(bins, corners, unit, left=0) for unit in np.eye(len(corners))[:-1]]
    alike = np.exp(-np.abs(ages - ages[:, None]) * _KNEE_IN_WIDTHS / knee)
    curves = (np.transpose(triangles) * sizes) @ np.linalg.cholesky(alike)
    return _less_baseline(curves, width).reshape(lags, width, -1)
