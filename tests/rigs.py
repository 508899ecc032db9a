"""Simulated rigs that share no code with the package: sensors of several kinds, and empty logs."""

import numpy as np
from scipy import signal, stats

from isifree.testbed import Recording

STEPS = 10  # samples in a slot


def _arrivals(levels, delays, width, clock, before):
    """The concentration of each type at the sensors, with slots of 1 s."""
    times = np.arange(0, before + len(levels) * clock + 45, 1 / STEPS)
    arrived = np.zeros((len(times), levels.shape[1]))
    for slot, kind in zip(*np.nonzero(levels), strict=True):
        begins = before + slot * clock + delays[kind]
        near = np.s_[int(begins * STEPS) : int((begins + 16 * width + 1) * STEPS)]
        pulse = stats.gamma.pdf(times[near] - begins, 3, scale=width)
        arrived[near, kind] += (
            levels[slot, kind] * pulse / stats.gamma.pdf(2 * width, 3, scale=width)
        )
    return times, arrived


def _lagging(values, rise, fall):
    """A sensor that follows its input with one time constant upwards and another downwards."""
    out, level = np.empty_like(values), np.zeros(values.shape[1])
    for index, target in enumerate(values):
        level = level + (target - level) * -np.expm1(
            -1 / STEPS / np.where(target > level, rise, fall)
        )
        out[index] = level
    return out


def _tail(values, slots):
    out = signal.lfilter([1], [1, -np.exp(-1 / STEPS / slots)], values, axis=0)
    return out / (0.5 * STEPS)


def record(kind, levels, seed, noise=1.0):
    """A recording of these levels by slot and type, on a rig of this kind drawn at random."""
    rng, types = np.random.RandomState(seed), levels.shape[1]
    delays = rng.uniform(0, 0.6, types)
    if "late" in kind:
        delays[rng.randint(types)] += rng.uniform(4, 12)
    width, clock = rng.uniform(0.12, 0.3), 1 + rng.uniform(-0.005, 0.005)
    times, arrived = _arrivals(levels, delays, width, clock, before=rng.uniform(5, 40))
    mixed = arrived @ (np.eye(types) + rng.uniform(0, 0.2) * (1 - np.eye(types)))
    power, recovery = rng.uniform(0.5, 0.8), rng.uniform(4, 7)
    readings = {
        "plain": lambda: mixed,
        "late": lambda: mixed,
        "gas": lambda: _lagging(mixed**power, rng.uniform(0.1, 0.5), recovery),
        "gas after lag": lambda: (0.02 + _lagging(mixed, 0.3, recovery)) ** power,
        "tail": lambda: _tail(mixed, 30),
        "probe": lambda: arrived @ [[1.0], [-rng.uniform(0.6, 1)]],
        "late probe": lambda: arrived @ [[1.0], [-rng.uniform(0.6, 1)]],
        "colour": lambda: -arrived @ [[1.0, 0.5, 0.15], [0.2, 0.6, 0.9]],
        "late colour": lambda: -arrived @ [[1.0, 0.5, 0.15], [0.2, 0.6, 0.9]],
    }[kind]()
    spread = 0.01 if "gas" in kind else 0.03
    readings = readings + noise * rng.normal(0, spread, readings.shape)
    return Recording(times, 100 + 400 * (readings + rng.uniform(-0.3, 0.3) * times[:, None] / 500))


KINDS = ("gas", "gas after lag", "tail", "late", "probe", "late probe", "colour", "late colour")
NOTHINGS = ("noise", "drift", "hum", "steps", "pulses")


def nothing(kind, sensors, seed, slots=400):
    """A recording with no transmission in it."""
    rng = np.random.RandomState(seed)
    times = np.arange(slots * STEPS) / STEPS
    size, fresh = 10 ** rng.uniform(0, 2.5), rng.normal(size=(len(times), sensors))
    noise = signal.lfilter([1], [1, -rng.choice([0, 0.5, 0.9, 0.99])], fresh, axis=0)
    ages = times[:, None] - rng.uniform(0, slots, rng.randint(1, 8))
    heights, cycles = rng.uniform(0.3, 1, ages.shape[1]), 10 ** rng.uniform(-1.7, 0.5)
    shapes = {
        "noise": 0 * times,
        "drift": np.cumsum(rng.normal(size=len(times))) / 30 + np.exp(-times / 100),
        "hum": np.sin(2 * np.pi * cycles * times) + rng.rand() * np.sin(6 * np.pi * cycles * times),
        "steps": (ages > 0) @ (heights * rng.choice([-1, 1], len(heights))),
        "pulses": stats.gamma.pdf(ages / rng.uniform(0.15, 1.5), 3) @ (4 * heights),
    }
    readings = noise + size * shapes[kind][:, None] * rng.uniform(0.3, 1, sensors)
    return Recording(times, np.round(readings) if seed % 3 == 0 else readings)
