"""Synthetic strain records in microstrain, healthy and with faults put in.

Each record draws its own sizes, so that many seeds cover a kind of signal and not one example.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from palmgren.fatigue.arrays import Array

Signal = Callable[[Generator], Array]

TEN_MINUTES = 60_000  # at 100 Hz


def noise(random: Generator, size: int = TEN_MINUTES) -> Array:
    return random.normal(0, random.uniform(1, 10), size)


def noise_burst(random: Generator) -> Array:
    values = random.normal(0, 1, TEN_MINUTES)
    values[: random.integers(1000, 30_000)] *= 10
    return values


def traffic(random: Generator, vehicles: int = 30, noise: float = 1.0) -> Array:
    """Ten minutes at 100 Hz. A vehicle has two axle groups, each felt for 0.5 to 1.5 s."""
    values = random.normal(0, noise, TEN_MINUTES)
    heaviest = random.uniform(100, 400)
    time = np.arange(-200, 200)
    for at in random.integers(200, TEN_MINUTES - 200, vehicles):
        width = random.uniform(10, 30)
        front, rear = (np.exp(-0.5 * (time / width + shift) ** 2) for shift in (1.5, -1.5))
        values[at + time] += heaviest * random.uniform(0.1, 1) * (0.6 * front + rear)
    return values * random.choice([-1, 1])


def any_traffic(random: Generator) -> Array:
    return traffic(random, random.integers(1, 60), 10 ** random.uniform(-1, 1))


def thermal(random: Generator) -> Array:
    """Daily cycles, drift and weather for up to a month, with a sample every 1 to 20 minutes."""
    days = np.arange(0, random.uniform(1, 30), random.integers(1, 21) / 1440)
    swing = random.uniform(10, 200) * np.sin(2 * np.pi * (days + random.random()))
    weather = np.cumsum(random.normal(0, 30 * np.sqrt(days[1]), len(days)))
    return swing + weather + random.normal(0, 5) * days + random.normal(0, 1, len(days))


def crane(random: Generator, noise: float = 1.0) -> Array:
    """The same load, lifted in 0.5 to 3 s and held for 5 to 60 s, again and again."""
    ramp = np.linspace(0, 1, random.integers(50, 300))
    if random.random() < 0.5:
        ramp = (1 - np.cos(np.pi * ramp)) / 2
    lifts = [
        np.concatenate([np.zeros(rest), ramp, np.ones(hold), ramp[::-1]])
        for rest, hold in random.integers(500, 6000, (9, 2))
    ]
    load = random.uniform(100, 600) * np.concatenate([*lifts, np.zeros(500)])
    return load + random.normal(0, noise, len(load))


def resting_crane(random: Generator) -> Array:
    """A crane whose logger writes exactly 0 while it is unloaded."""
    load = crane(random, noise=0)
    return np.where(load > 5, load + random.normal(0, 1, len(load)), 0)


def shock(random: Generator) -> Array:
    """A blow that rings, with 10 to 50 samples a period."""
    values = random.normal(0, 1, TEN_MINUTES)
    phase = 2 * np.pi * np.arange(3000) / random.uniform(10, 50)
    at = random.integers(TEN_MINUTES - 3000)
    ringing = np.sin(phase) * np.exp(-random.uniform(0.005, 0.1) * phase)
    values[at : at + 3000] += random.uniform(100, 1500) * ringing
    return values


def constant_amplitude(random: Generator) -> Array:
    """A sine, triangle, trapezoid or square wave without noise, whose peaks repeat exactly."""
    period = random.integers(20, 200)
    phase = (np.arange(period) + random.choice([0, 0.5, random.random()])) / period
    triangle = 4 * np.abs(phase - 0.5) - 1
    trapezoid = np.clip(random.uniform(1, 5) * triangle, -1, 1)
    shapes = np.sin(2 * np.pi * phase), triangle, trapezoid, np.where(phase < 0.5, 1.0, -1.0)
    return random.uniform(20, 1000) * np.tile(shapes[random.integers(4)], 50)


def vibration(random: Generator, samples_per_period: float) -> Array:
    """A swelling and fading vibration of 40 to 300 µε in amplitude."""
    phase = 2 * np.pi * (np.arange(6000) / samples_per_period + random.random())
    envelope = random.uniform(40, 300) * (1 + 0.3 * np.sin(phase / 97))
    return envelope * np.sin(phase) + random.normal(0, 1, len(phase))


def quantised(values: Array, step: float = 5.0) -> Array:
    return np.round(values / step) * step


def with_dropouts(values: Array, random: Generator) -> Array:
    """Lose up to a tenth of the samples, in gaps of 1 to 300."""
    values = values.copy()
    length = int(300 ** random.random())
    count = 1 + int(len(values) / length * 10 ** random.uniform(-4, -1))
    starts = random.integers(len(values), size=count)
    values.put(starts[:, np.newaxis] + np.arange(length), np.nan, mode="clip")
    return values


def clipped(values: Array, share: float) -> Array:
    limit = share * np.abs(values).max()
    return np.clip(values, -limit, limit)


def over_range(values: Array, share: float) -> Array:
    return np.where(np.abs(values) > share * np.abs(values).max(), np.nan, values)


def averaged(values: Array, samples: int) -> Array:
    return values[: len(values) // samples * samples].reshape(-1, samples).mean(axis=1)


def with_spike(values: Array, random: Generator, size: float = 1000.0) -> Array:
    """Add one spike of either sign, 1 to 3 samples wide."""
    values = values.copy()
    at = random.integers(1, len(values) - 4)
    values[at : at + random.integers(1, 4)] += size * random.choice([-1, 1])
    return values


HEALTHY: dict[str, Signal] = {
    "noise": noise,
    "a burst of noise": noise_burst,
    "traffic": any_traffic,
    "traffic in steps of 5 µε": lambda r: quantised(any_traffic(r)),
    "traffic with dropouts": lambda r: with_dropouts(any_traffic(r), r),
    "traffic at 25 Hz": lambda r: any_traffic(r)[::4],
    "drift in steps of 20 µε": lambda r: quantised(noise(r) + np.linspace(0, 50, TEN_MINUTES), 20),
    "thermal cycles": thermal,
    "thermal cycles in steps of 5 µε": lambda r: quantised(thermal(r)),
    "crane": crane,
    "crane without noise": lambda r: crane(r, noise=0),
    "crane in steps of 5 µε": lambda r: quantised(crane(r, r.uniform(0.1, 2))),
    "crane at rest at 0": resting_crane,
    "crane with dropouts": lambda r: with_dropouts(crane(r), r),
    "ringing shock": shock,
    "constant amplitude": constant_amplitude,
    "constant amplitude with dropouts": lambda r: with_dropouts(constant_amplitude(r), r),
    "vibration, 7 to 30 samples a period": lambda r: vibration(r, r.uniform(7, 30)),
    "vibration in steps of 5 µε": lambda r: quantised(vibration(r, r.uniform(7, 100))),
}

# Each record's name, with the one flag that it should get.
FAULTY: dict[str, tuple[str, Signal]] = {
    "traffic cut at 0.8": ("clipped", lambda r: clipped(traffic(r), 0.8)),
    "traffic cut at 0.6": ("clipped", lambda r: clipped(traffic(r), 0.6)),
    "traffic cut at 0.3": ("clipped", lambda r: clipped(traffic(r), 0.3)),
    "traffic cut at 0.8, steps of 5 µε": ("clipped", lambda r: quantised(clipped(traffic(r), 0.8))),
    "traffic cut at 0.6, steps of 5 µε": ("clipped", lambda r: quantised(clipped(traffic(r), 0.6))),
    "vibration cut at both rails": ("clipped", lambda r: clipped(vibration(r, 33.3), 0.7)),
    "crane cut at 0.8": ("clipped", lambda r: clipped(crane(r), 0.8)),
    "traffic over range at 0.8": ("lost_peaks", lambda r: over_range(traffic(r), 0.8)),
    "traffic over range at 0.6": ("lost_peaks", lambda r: over_range(traffic(r), 0.6)),
    "traffic over range at 0.6, with dropouts": (
        "lost_peaks",
        lambda r: with_dropouts(over_range(traffic(r), 0.6), r),
    ),
    "vibration over range": ("lost_peaks", lambda r: over_range(vibration(r, 33.3), 0.7)),
    "crane over range at 0.8": ("lost_peaks", lambda r: over_range(crane(r), 0.8)),
    "traffic at 1 Hz": ("low_sample_rate", lambda r: traffic(r)[::100]),
    "traffic in 1 s averages": ("low_sample_rate", lambda r: averaged(traffic(r), 100)),
    "3 Hz vibration at 10 Hz": ("low_sample_rate", lambda r: vibration(r, 10 / 3)),
    "1,000 µε in noise": ("spikes", lambda r: with_spike(noise(r), r)),
    "1,000 µε in traffic": ("spikes", lambda r: with_spike(any_traffic(r), r)),
    "1,000 µε in a vibration": ("spikes", lambda r: with_spike(vibration(r, 20), r)),
}
