"""Mains hum: how much there is, and taking it out."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d, uniform_filter1d
from scipy.signal import get_window

from ecglib._arrays import Array, samples
from ecglib._errors import warn
from ecglib.preprocess._arrays import TINY, bridged
from ecglib.preprocess._checks import check_record
from ecglib.record import Record

_MAINS_HZ = (50, 60)

# Our choices.
_WINDOW_MS = 100  # whole periods of either frequency, and short enough to fit between two QRSs
_STRETCH_WINDOWS = 10  # over a second, the mains keeps its phase
_STRETCHES = 12  # so many are looked at, spread over the recording
_DRIFT_HZ = 1  # the mains, or the recorder's clock, may be off by this
_SCATTER_SHARE = 0.5  # the windows of hum differ by less than this share of it; of noise, by more
_WORST_SHARE = 0.25  # hum counts if it is there for this share of the time
_LEAST_UV = 5  # a smaller amplitude is lost in the ECG's own
_WARNING_UV = 20  # this adds up to 6 µV/ms, a tenth of a usual up slope
_FIT_MS = 600  # hum is fitted over this on either side: it may wander, and little of the QRS goes
_HARMONICS = 5
_MARGIN_HZ = 3  # a frequency must be this far under half the sampling rate


class _Hum(NamedTuple):
    mains_hz: int
    exact_hz: float
    amplitude_uv: Array  # per lead


def mains_hum(record: Record) -> pd.DataFrame:
    """Measure the 50 or 60 Hz hum in each lead (lesson 08).

    Hum goes straight into the slopes: 100 µV of it is as steep as 30 µV/ms. `remove_hum` takes it
    out.

    Returns
    -------
    DataFrame
        A row per lead: ``hz``, the frequency, and ``hum_uv``, the amplitude (half of peak to peak)
        that the worst quarter of the recording reaches. Under 5 µV they are NaN and 0.

    Examples
    --------
    >>> hum = 80 * np.sin(2 * np.pi * 60 * np.arange(5000) / 500)
    >>> mains_hum(Record(hum, 500, ["II"])).round()  # doctest: +NORMALIZE_WHITESPACE
            hz  hum_uv
    lead
    II    60.0    80.0
    """
    check_record(record)
    hz, _, hum_uv = _find_hum(bridged(record), record.fs)
    table = {"hz": np.where(hum_uv > 0, hz, np.nan), "hum_uv": hum_uv}
    return pd.DataFrame(table, index=pd.Index(record.leads, name="lead"))


def remove_hum(record: Record) -> Record:
    """Filter out the hum that `mains_hum` finds, with its harmonics (lesson 08).

    Each lead loses the sine waves that fit it best over the second around each sample. That is a
    notch filter about 1.5 Hz wide, which delays no wave and doesn't ring at the ends or at a gap.
    A record without hum comes back unchanged. Gaps stay NaN.
    """
    check_record(record)
    signal, fs = bridged(record), record.fs
    hum, known = _find_hum(signal, fs), ~np.isnan(record.signal_uv.T)
    for hz in hum.exact_hz * np.arange(1, _HARMONICS + 1):
        if hum.amplitude_uv.any() and hz + _MARGIN_HZ < fs / 2:
            wave = np.exp(2j * np.pi * hz * record.time_s)
            for lead, weights in zip(signal, known.astype(float), strict=True):
                quick = lead - gaussian_filter1d(lead, fs / hz)  # without the electrode's offset
                phasor = _nearby(weights * quick / wave, fs) / (_nearby(weights, fs) + TINY)
                lead -= 2 * (phasor * wave).real
    return Record(np.where(known, signal, np.nan).T, fs, record.leads, record.highpass_hz)


def _nearby(values: Array, fs: float) -> Array:
    """A running mean with triangular weights."""
    width = samples(_FIT_MS, fs) | 1
    once = uniform_filter1d(values, width, mode="constant")
    return np.asarray(uniform_filter1d(once, width, mode="constant"))


def warn_of_hum(signal: Array, record: Record) -> None:
    hz, _, hum_uv = _find_hum(signal, record.fs)
    if leads := [lead for lead, uv in zip(record.leads, hum_uv, strict=True) if uv >= _WARNING_UV]:
        warn(
            f"Mains hum of up to {hum_uv.max():.0f} µV at {hz} Hz makes the slopes too steep in "
            f"{', '.join(leads)}. Filter it out first, with ecglib.preprocess.remove_hum(record)."
        )


def _find_hum(signal: Array, fs: float) -> _Hum:
    """The hum at whichever mains frequency has more."""
    width, length = samples(_WINDOW_MS, fs), signal.shape[1]
    span = width * _STRETCH_WINDOWS
    possible_hz = [hz for hz in _MAINS_HZ if hz + _MARGIN_HZ < fs / 2]
    if length < span or not possible_hz:
        return _Hum(0, 0, np.zeros(len(signal)))
    starts = np.linspace(0, length - span, min(_STRETCHES, length // span)).astype(int)
    x = np.stack([signal[:, start : start + span] for start in starts], axis=1)
    x = x.reshape(len(signal), len(starts), _STRETCH_WINDOWS, width)
    return max((_hum_near(hz, x, fs) for hz in possible_hz), key=lambda h: h.amplitude_uv.max())


def _hum_near(hz: int, x: Array, fs: float) -> _Hum:
    """`x` is leads × stretches × windows × samples.

    Each window gives a phasor: an amplitude and a phase. Those of hum turn evenly from one window
    to the next. Turned back, they are all alike, and their median ignores the windows with a QRS.
    """
    width = x.shape[-1]
    window_s, taper = width / fs, get_window("hann", width)
    kernel = 2 * taper / taper.sum() * np.exp(-2j * np.pi * hz * np.arange(width) / fs)
    kernel -= kernel.mean()  # blind to the electrode's offset
    phasors = x @ kernel.real + 1j * (x @ kernel.imag)

    turns = _median(phasors[..., 1:] * phasors[..., :-1].conj())
    turn = _median(turns[..., 0]).sum() * np.exp(-2j * np.pi * hz * window_s)
    exact_hz = hz + float(np.clip(np.angle(turn) / (2 * np.pi * window_s), -_DRIFT_HZ, _DRIFT_HZ))
    phasors *= np.exp(-2j * np.pi * exact_hz * window_s * np.arange(_STRETCH_WINDOWS))

    centre = _median(phasors)
    size_uv, scatter_uv = np.abs(centre[..., 0]), np.median(np.abs(phasors - centre), axis=-1)
    steady_uv = np.where(scatter_uv < _SCATTER_SHARE * size_uv, size_uv, 0)
    worst_uv = np.quantile(steady_uv, 1 - _WORST_SHARE, axis=-1)
    return _Hum(hz, exact_hz, np.where(worst_uv >= _LEAST_UV, worst_uv, 0))


def _median(phasors: Array) -> Array:
    """Along the last axis, which is kept."""
    real, imaginary = np.median([phasors.real, phasors.imag], axis=-1, keepdims=True)
    return np.asarray(real + 1j * imaginary)
