"""Keeping the model up to date, as gains drift and as the noise and the doses show their size."""

from typing import NamedTuple

import numpy as np

from isifree._support.markov import Floats
from isifree.testbed.receiving.block import BlockFit
from isifree.testbed.receiving.model import Model, Stretch, learn

CAUTION = 3.0  # errors are not quite independent, so they are trusted this much less
_REMEMBERED = 1500  # slots, from which the model is then learned again
_SURPRISE = 9.0  # a block with thrice the usual error is a disturbance, and is not remembered
_FADING = 0.996  # of what has been seen of the noise and the doses, with each slot
_UNEVENNESS = 0.02, 0.5  # the least and the most

# How unsure each drifting quantity is at first, and how far it may wander in a slot. Gains are
# relative, and offsets are in units of the noise.
_DRIFTS = {"type gain": (0.1, 0.002), "sensor gain": (0.15, 0.004), "offset": (0.05, 0.004)}


class Adapting(NamedTuple):
    """A model, and how sure it is."""

    model: Model
    covariance: Floats  # of the drifting quantities
    wander: Floats  # what a slot adds to that
    slots: float = 16.0  # as many as the size of the noise rests on
    doses: float = 5.0  # and the unevenness
    remembered: tuple[Stretch, ...] = ()

    @staticmethod
    def first(model: Model) -> "Adapting":
        types, _, _, sensors = model.response.shape
        unsure, wander = np.repeat(list(_DRIFTS.values()), [types, sensors, sensors], axis=0).T
        return Adapting(model, np.diag(unsure**2), np.diag(wander**2))

    def after(self, fit: BlockFit, stretch: Stretch, aligned: bool) -> "Adapting":
        """Learn from one block, whose readings may have been `aligned` with its slots."""
        found, expected = fit.own_doses
        size = stretch.readings[..., 0].size
        misfit = fit.misfit(0) * size / max(size - expected.sum() - 1, 1)  # less what was fitted
        adapting = self._with_drifts(fit, stretch, CAUTION * max(misfit, 1))
        if not len(found):  # silence says nothing of the errors that come with releases
            return adapting
        adapting = adapting._with_sizes(min(misfit, _SURPRISE), fit, len(stretch.readings))
        return adapting._remembering(stretch) if aligned and misfit < _SURPRISE else adapting

    def _with_drifts(self, fit: BlockFit, stretch: Stretch, caution: float) -> "Adapting":
        """One update of a Kalman filter, from the effect of each quantity on the readings."""
        model = self.model
        by_type = np.einsum("ntl,tlbs->tnbs", stretch.releases, model.response)
        fitted, noise = by_type.sum(axis=0), np.sqrt(np.diag(model.noise))
        each = np.eye(len(noise))[:, None, None, :] * np.ones_like(fitted)
        effects = model.whitened(np.concatenate([by_type, each * fitted, each * noise]))
        effects = effects.reshape(len(effects), -1)
        shared = effects @ fit.effects[:, : fitted.size].T  # which doses could explain as well
        information = (effects @ effects.T - shared @ fit.posterior @ shared.T) / caution
        covariance = np.linalg.inv(
            np.linalg.inv(self.covariance + len(fitted) * self.wander) + information
        )
        change = np.clip(covariance @ effects @ fit.rest[: fitted.size] / caution, -0.5, 0.5)
        kind, (sensor, offset) = change[: len(by_type)], change[len(by_type) :].reshape(2, -1)
        response = model.response * np.exp(kind[:, None, None, None] + sensor)
        model = model._replace(response=response, offset=model.offset + offset * noise)
        return self._replace(model=model, covariance=covariance)

    def _with_sizes(self, misfit: float, fit: BlockFit, length: int) -> "Adapting":
        """Running means of the squared errors of the readings, and of the doses (as in MacKay)."""
        found, expected = fit.own_doses
        kept = _FADING**length
        slots, doses = kept * self.slots + length, kept * self.doses + len(found)
        excess = np.sum(np.minimum(found**2, 4 * _SURPRISE) - expected) / max(expected.mean(), 0.2)
        unevenness = self.model.unevenness * np.sqrt(max(1 + excess / doses, 0.25))
        model = self.model._replace(
            noise=self.model.noise * (1 + (misfit - 1) * length / slots),
            unevenness=float(np.clip(unevenness, *_UNEVENNESS)),
            hush=self.model.hush + (min(fit.hush, 1) - self.model.hush) * length / slots,
        )
        return self._replace(model=model, slots=slots, doses=doses)

    def _remembering(self, stretch: Stretch) -> "Adapting":
        remembered = (*self.remembered, stretch)
        if sum(len(own.readings) for own in remembered) < _REMEMBERED:
            return self._replace(remembered=remembered)
        whole = Stretch(*map(np.concatenate, zip(*remembered, strict=True)))
        model = learn(whole, self.model.shape).with_doses_of(self.model)
        return self._replace(model=model, remembered=(), slots=0.0)
