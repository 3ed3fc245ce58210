"""The T wave's onset, peak and end."""

import numpy as np

from ecglib.preprocess._arrays import (
    Array,
    at,
    between,
    blocks,
    decimated,
    first,
    highest,
    last,
    samples,
)
from ecglib.preprocess._wavelet import wavelet_scale


def find_t_waves(
    signal: Array, fs: float, beats: Array, onset: Array, end: Array, usable: Array
) -> dict[str, Array]:
    marks = {name: np.full(usable.shape, np.nan) for name in ("t_on", "t_peak", "t_off")}
    if not len(beats):
        return marks
    step = max(1, int(fs / 240))
    rate = fs / step
    rr = np.diff(beats, append=2 * beats[-1] - beats[-2]) if len(beats) > 1 else np.array([fs])
    stop = np.minimum(
        onset + np.minimum(0.56 * np.sqrt(rr * fs), 0.8 * rr), signal.shape[1] - 1
    ).astype(int)
    for part in blocks(len(beats)):
        width = np.maximum((stop[part] - end[part]) // step, 3)
        index = np.minimum(end[part, None] + np.arange((width.max() + 1) * step), stop[part, None])
        x = decimated(signal.take(index, axis=-1, mode="clip"), step)
        slope = wavelet_scale(x, rate, 4)
        turn = np.diff(np.sign(slope), prepend=0) != 0
        turn &= between(x, 0 * width + samples(50, rate), width - samples(30, rate))
        peak = highest(np.abs(x), turn)
        slope *= np.sign(at(x, peak))[..., None]
        rise = highest(slope, between(x, 0 * peak, peak - 1))
        fall = highest(-slope, between(x, peak + 1, np.minimum(peak + samples(120, rate), width)))
        on = last(between(x, 0 * rise, rise) & (slope < at(slope, rise)[..., None] / 4), 0)
        off = first(between(x, fall, width) & (slope > at(slope, fall)[..., None] / 2.5), width)
        present = turn.any(axis=-1) & (np.abs(at(x, peak)) > 15)
        for name, mark in (("t_on", on), ("t_peak", peak), ("t_off", off)):
            marks[name][:, part] = np.where(present, end[part] + mark * step + step // 2, np.nan)
    return marks
