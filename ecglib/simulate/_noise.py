"""Random drift, and the noise that electrodes pick up."""

import numpy as np
from scipy.signal import butter, lfilter

from ecglib.simulate._heart import Array

_SLOW_HZ = 100  # wander and motion are made at this rate, which is much cheaper


def drift(rng: np.random.Generator, time_s: Array, period_s: float) -> Array:
    """A smooth random curve with an SD of 1, which swings about once in `period_s`."""
    frequency_hz = rng.lognormal(0, 0.6, 12) / period_s
    phase = rng.uniform(0, 2 * np.pi, 12)
    angle = np.outer(2 * np.pi * frequency_hz, time_s) + phase[:, None]
    return np.sin(angle).sum(axis=0) / np.sqrt(6)


def band_noise(
    rng: np.random.Generator, shape: tuple[int, int], fs: float, band_hz: tuple[float, float]
) -> Array:
    """Noise in one band with an SD of 1: channels × samples."""
    b, a = butter(1, band_hz, "bandpass", fs=fs)
    gain = np.linalg.norm(lfilter(b, a, np.eye(1, round(5 * fs / band_hz[0]))))
    white = rng.random(shape, dtype=np.float32) - 0.5  # quick to draw; the filter rounds it off
    return lfilter(b * np.sqrt(12) / gain, a, white)


def burst(time_s: Array, start_s: float, length_s: float) -> Array:
    """An envelope that is 1 from `start_s` for `length_s`, with edges half a second long."""
    return np.clip(2 * np.minimum(time_s - start_s, start_s + length_s - time_s), 0, 1)


def skin_noise(
    rng: np.random.Generator, samples: int, fs: int, level: float, mains_uv: float
) -> Array:
    """Wander, electrode motion, muscle noise and mains in V1 to V6, I and II: leads × samples."""
    step = fs // _SLOW_HZ
    time_s = np.arange(samples // step + 2) / _SLOW_HZ
    shape = (8, len(time_s))
    size = level * rng.lognormal(0, 0.2, (8, 1)) * np.array([[1.0]] * 6 + [[1.25]] * 2)

    # Nobody lies quite still. The restless moments give per-beat series their heavy tails.
    unrest = np.exp(0.25 * drift(rng, time_s, 60))
    for _ in range(rng.poisson(time_s[-1] / 60)):
        moment = burst(time_s, rng.uniform(0, time_s[-1]), rng.lognormal(0.7, 0.7))
        unrest += rng.lognormal(0.75, 0.5) * moment

    wander = 60 * np.array([drift(rng, time_s, 15) for _ in range(8)])
    motion = 9.5 * unrest * _wired(band_noise(rng, shape, _SLOW_HZ, (0.7, 6)))
    slow = size * (wander + motion)

    noise = _wired(band_noise(rng, (8, (len(time_s) - 1) * step), fs, (20, 150)))  # muscle
    noise *= np.repeat(6.5 * size * unrest[:-1], step, axis=1)
    ramp = np.arange(step) / step
    ends = np.stack([slow[:, :-1], slow[:, 1:]], axis=2)
    noise += (ends @ np.array([1 - ramp, ramp])).reshape(noise.shape)
    hum = np.sin(2 * np.pi * rng.normal(60, 0.02) / fs * np.arange(noise.shape[1]))
    noise += rng.normal(0, mains_uv, (8, 1)) * hum
    return noise[:, :samples]


def _wired(noise: Array) -> Array:
    """Correlate unit noise as wiring does: I and II share an arm, V1 to V6 a reference."""
    mix = np.diag([0.9] * 6 + [1, 0.866])
    mix[7, 6] = 0.5
    mix[:6, 6:] = [-0.38, -0.22]
    return mix @ noise
