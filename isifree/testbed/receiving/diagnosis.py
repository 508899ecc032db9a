"""What the model says about the link: why decisions fail, how often, and its `Response`."""

from itertools import combinations

import numpy as np

from isifree._support.arrays import Bytes, Floats, Ints
from isifree.link.channels.measured import Response
from isifree.link.receivers import equaliser
from isifree.link.receivers.trellis import Trellis
from isifree.testbed.receiving.model import Model, baseline_filter, lagged, learn
from isifree.testbed.receiving.sampler import Sampler
from isifree.testbed.receiving.start import Start
from isifree.testbed.receiving.tracking import Track

_CLEAR = 7.0  # signals so many noise levels apart are confused in under one slot in 4,000; derived
_FAR_LESS = 1 / 3  # a difference this much smaller than a release is the weak point; tuned
_QUIET_SLOTS = 3  # tuned
_MEASURED_SLOTS = 3000
_MEASURED_LAGS = 200  # derived: the taps that a link keeps by default


def missing_quiet(sampler: Sampler, start: Start) -> str:
    """What is missing, if the log begins too shortly before the first pulse."""
    slots = (start.time + start.lead - sampler.first) / start.slot
    if slots > _QUIET_SLOTS - 0.5:
        return ""
    return (
        f"the log holds only {max(slots, 0):.1f} quiet slots before the preamble's first pulse; "
        f"start logging {_QUIET_SLOTS} slots or more before it"
    )


def likely_cause(sampler: Sampler, start: Start, track: Track) -> str:
    """Name a cause only if the recording shows it.

    The `start` is the preamble's own, since wrong decisions would shape a later model.
    """
    if missing := missing_quiet(sampler, start):
        return missing
    model = start.model
    responses = model.whitened(model.response)
    sizes = np.linalg.norm(responses, axis=(1, 2))
    if sizes.min() < _FAR_LESS**2 * sizes.max():
        return f"the sensors hardly respond to M{sizes.argmin() + 1}; check its pump and --columns"
    for one, other in combinations(range(len(sizes)), 2):
        if (
            np.linalg.norm(responses[one] - responses[other])
            < _FAR_LESS * sizes[[one, other]].min()
        ):
            return f"the sensors cannot tell M{one + 1} from M{other + 1}"
    if sizes.min() < _CLEAR:
        return (
            f"it is too noisy to decode, as a release is only {sizes.min():.1f} times the noise; "
            f"try larger releases or longer slots"
        )
    if track.contested is not None and track.strays_from(sampler.slot):
        return (
            f"from {track.edges[track.contested] + start.lead:.6g} s the timing is in doubt, so "
            f"the receiver may have lost its place; longer slots would help"
        )
    return "the preamble is clear, and the recording does not show why; is the code the one sent?"


def replayed(track: Track, trellis: Trellis, plan: Ints, data: slice, repeats: int) -> Bytes:
    """Decide again what was decided, with new doses, and the `data` slots' errors moved about."""
    model, rng = track.model, np.random.RandomState(0)
    response, spread = model.whitened(model.response), model.dose_spread
    levels = np.pad(trellis.levels[track.symbols], ((0, equaliser.REACH), (0, 0)))

    def caused(shares: Floats) -> Floats:
        return np.tensordot(lagged(levels * shares), response, 2)

    # Some of the noise was taken for the spread of the doses, and is put back.
    hidden = spread / np.sqrt(1 + spread**2 * equaliser.clarity(response))
    errors = model.whitened(track.errors[data]) + caused(rng.normal(0, hidden, levels.shape))[data]
    found = []
    for repeat in range(repeats):
        shift = len(errors) * (2 * repeat + 1) // (2 * repeats)
        places = np.arange(len(levels)) + shift
        # Errors large enough to fool the detector were taken for symbols. Mixing brings them back.
        one, other = (errors.take(at, axis=0, mode="wrap") for at in (places, -places - shift))
        seen = caused(rng.lognormal(0, spread, levels.shape)) + (-1) ** repeat * (
            one + other
        ) / np.sqrt(2)
        found.append(model.decide(trellis, plan, seen, response, np.zeros((0, len(response)))))
    return np.array(found)


def measured_response(sampler: Sampler, trained: Model, track: Track, levels: Ints) -> Response:
    """Learn the model again with a long b and a single a, which is the form of a `Response`.

    Its noise is scaled so that decisions are as clear as with the `trained` model.
    """
    from scipy import signal  # which takes as long to load as all the rest

    structure, releases = track.model.structure, lagged(levels[:_MEASURED_SLOTS], _MEASURED_LAGS)
    stretch = sampler.stretch(track.edges[: _MEASURED_SLOTS + 1], releases, structure.bend)
    stretch = stretch._replace(readings=stretch.readings[..., [0, 1, -1]])
    models = [learn(stretch, structure._replace(knee=structure.knee * 3**n)) for n in range(3)]
    model = max(models, key=lambda model: model.log_probability)
    types, _, bins, sensors = model.response.shape
    carry = np.clip(model.carry[:, 0], -0.5, 0.995)
    plain = signal.lfilter(
        [1], baseline_filter(bins), model.response.reshape(types, -1, sensors), 1
    )
    pulses = [signal.lfilter([1], [1, -carry[s]], plain[..., s]) for s in range(sensors)]
    fresh = np.mean(model.errors(stretch) ** 2, axis=(0, 1)) + 1e-3 * np.diag(model.noise)
    clarities = [equaliser.clarity(each.whitened(each.response)) for each in (model, trained)]
    noise = np.sqrt(fresh / (1 - carry**2) * clarities[0] / clarities[1])
    return Response(sampler.slot, sampler.slot / bins, np.stack(pulses, axis=-1), noise, carry)
