"""The Q, R and S waves, following one R wave through the recording."""

import numpy as np

from ecglib.preprocess._arrays import Array, at, between, blocks, highest, samples, windows

_WAVE_UV = 20  # a smaller deflection is not called a wave


def find_qrs_waves(
    signal: Array, fs: float, beats: Array, onset: Array, end: Array, normal: Array
) -> tuple[dict[str, Array], Array]:
    marks = {name: np.full(normal.shape, np.nan) for name in ("q", "r", "s", "r_start", "r_stop")}
    margin = samples(2, fs)
    for part in blocks(len(beats)):
        width = end[part] - onset[part]
        x = windows(signal, onset[part], 0, width.max())
        lo, hi = 0 * width + margin, width - margin
        peak = np.zeros(x.shape, dtype=bool)
        peak[..., 1:-1] = (x[..., 1:-1] > x[..., :-2]) & (x[..., 1:-1] >= x[..., 2:])
        peak &= between(x, lo + 1, hi - 1) & (x > _WAVE_UV)
        r, has_r = highest(x, peak), peak.any(axis=-1)
        start, stop = highest(-x, between(x, lo, r - 1)), highest(-x, between(x, r + 1, hi))
        nadir = highest(-x, between(x, lo, hi))
        q = np.where(has_r, start, nadir)
        for name, index, present in (
            ("r", r, has_r),
            ("r_start", start, has_r),
            ("r_stop", stop, has_r),
            ("q", q, at(x, q) < -_WAVE_UV),
            ("s", stop, has_r & (at(x, stop) < -_WAVE_UV)),
        ):
            marks[name][:, part] = np.where(present, onset[part] + index, np.nan)
    return marks, np.zeros(normal.shape, dtype=bool)
