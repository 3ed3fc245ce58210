"""A sum-of-Gaussians ECG, whose true waves are known."""

import numpy as np
import pytest

from ecglib import Record

# Heights in µV of P, Q, R, S and T.
SHAPES = {
    "I": (60, -60, 700, -150, 200),
    "II": (120, -110, 1300, -350, 350),
    "V2": (50, 0, 500, -1400, 500),
    "V5": (70, -120, 1600, -300, 400),
}


def bump(time_ms, centre_ms, sd_ms):
    return np.exp(-0.5 * ((time_ms - centre_ms) / sd_ms) ** 2)


def _draw(*, fs=500, bpm=70, seconds=20, seed=0, noise_uv=3, shapes=SHAPES, extra=None, ectopic=()):
    """Return a record and its R peaks. `extra(beat_s, time_ms)` adds to each beat of each lead."""
    rng = np.random.default_rng(seed)
    time_s, rr_s = np.arange(round(seconds * fs)) / fs, 60 / bpm
    peaks_s = np.arange(0.5, seconds - 0.1, rr_s)
    peaks_s += rng.normal(0, 0.01 * rr_s, len(peaks_s))
    peaks_s[list(ectopic)] -= 0.3 * rr_s
    signal_uv = rng.normal(0, noise_uv, (len(time_s), len(shapes)))
    root = np.sqrt(rr_s)
    waves = [(-150 * root, 18 * root), (-24, 6), (0, 9), (26, 8), (270 * root, 42 * root)]
    for i, peak_s in enumerate(peaks_s):
        near = np.abs(time_s - peak_s) < 0.8
        t = (time_s[near] - peak_s) * 1000
        if i in ectopic:
            signal_uv[near] += np.outer(
                500 * bump(t, 220, 50) - 1500 * bump(t, 0, 25), 0.7 ** np.arange(len(shapes))
            )
            continue
        signal_uv[near] += (
            np.column_stack([bump(t, *w) for w in waves]) @ np.array(list(shapes.values())).T
        )
        if extra:
            signal_uv[near] += extra(peak_s, t)[:, None]
    return Record(signal_uv, fs, list(shapes)), np.round(peaks_s * fs).astype(int)


@pytest.fixture(scope="session")
def draw():
    return _draw
