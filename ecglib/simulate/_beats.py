"""When the heart beats, and how single beats add up to a recording."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.signal import lfilter

from ecglib.simulate._heart import Array, Heart

#: The times at which a beat's shape is computed, from the first ventricular activation.
SHAPE_MS = np.arange(-220.0, 580.0)
_QRS_END_MS = 110


@dataclass(frozen=True, eq=False)
class Rhythm:
    """One value per beat."""

    onset_s: Array
    ectopic: NDArray[np.bool_]
    qt_scale: Array  # the length of ST-T, relative to that at 60 bpm


def draw_rhythm(
    rng: np.random.Generator, time_s: Array, rate_bpm: Array, ectopic_share: float
) -> Rhythm:
    """Fire a beat whenever the integral of the rate passes a whole number."""
    count = np.cumsum(rate_bpm / 60) * (time_s[1] - time_s[0])
    onset_s = np.interp(np.arange(rng.uniform(0.4, 0.9), count[-1]), count, time_s)
    rr_s = 60 / np.interp(onset_s, time_s, rate_bpm)
    # QT follows the rate with a memory of about 40 beats.
    remembered_s = rr_s[0] + lfilter([1 / 40], [1, -39 / 40], rr_s - rr_s[0])
    qt_scale = (0.85 * remembered_s + 0.15 * rr_s) ** 0.6

    # An ectopic beat comes early and leaves the sinus node alone, so a full pause follows it.
    ectopic = rng.random(len(onset_s)) < ectopic_share
    ectopic[:2] = False
    ectopic[1:] &= ~ectopic[:-1]
    onset_s = onset_s - ectopic * np.clip(rr_s - 0.5 * np.sqrt(rr_s), 0, 0.4 * rr_s)
    return Rhythm(onset_s, ectopic, qt_scale)


def peak_ms(heart: Heart, lead_field: Array) -> float:
    """When the QRS complex is largest over all leads."""
    return float(np.linalg.norm(heart.dipoles(np.arange(150.0)) @ lead_field, axis=1).argmax())


def beat_table(
    peak_s: Array, onset_s: Array, fs: int, duration_s: float, **more: NDArray[np.generic]
) -> pd.DataFrame:
    """The truth about each beat whose peak lies within the recording."""
    sample = np.round(peak_s * fs).astype(int)
    table = pd.DataFrame({"sample": sample, "time_s": sample / fs, "onset_s": onset_s, **more})
    return table[sample < round(duration_s * fs)]


def add_beats(signal: Array, per_ms: float, shapes: Array, rhythm: Rhythm) -> None:
    """Add each beat's shape (beats × `SHAPE_MS` × leads) to `signal` (samples × leads).

    `per_ms` is the number of samples to one ms of a shape, and the rhythm's times count in
    seconds of the same clock. ST-T and PR are stretched to suit the rate; the QRS complex is not.
    """
    first, last = SHAPE_MS[0], SHAPE_MS[-1]
    for shape, onset_s, scale in zip(shapes, rhythm.onset_s, rhythm.qt_scale, strict=True):
        knots_ms = [
            first * np.sqrt(scale),
            0,
            _QRS_END_MS,
            _QRS_END_MS + (last - _QRS_END_MS) * scale,
        ]
        knots = (1000 * onset_s + np.array(knots_ms)) * per_ms
        start, stop = np.clip(np.ceil(knots[[0, -1]]).astype(int), 0, len(signal))
        row = np.interp(
            np.arange(start, stop), knots, np.array([first, 0, _QRS_END_MS, last]) - first
        )
        below = np.minimum(row.astype(int), len(shape) - 2)
        low, high = shape.take(below, axis=0), shape.take(below + 1, axis=0)
        signal[start:stop] += low + (high - low) * (row - below)[:, None]
