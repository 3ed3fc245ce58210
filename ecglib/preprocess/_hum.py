"""Mains hum: how much there is, and how to remove it."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d, uniform_filter1d
from scipy.signal import get_window

from ecglib._arrays import Array, samples
from ecglib._errors import warn
from ecglib.preprocess._helpers import TINY, check_record, fill_gaps
from ecglib.record import Record

_MAINS_HZ = (50, 60)

# Our choices.
_WINDOW_MS = 100  # whole periods of either frequency, and short enough to fit between two QRSs
_STRETCH_WINDOWS = 10  # a stretch lasts 1 s, in which the mains keeps its phase
_STRETCHES = 12  # this many stretches are examined, spread over the recording
_DRIFT_HZ = 1  # the largest error of the mains frequency, or of the recorder's clock
_SCATTER_SHARE = 0.5  # in hum, the windows' phasors scatter by under this share of their size
_WORST_SHARE = 0.25  # hum counts if it is there for this share of the time
_LEAST_UV = 5  # a smaller amplitude can't be separated from the ECG
_WARNING_UV = 20  # this amplitude adds up to 6 µV/ms, a tenth of a usual up slope
_FIT_MS = 600  # on either side: short enough to follow changing hum, long enough to spare the QRS
_HARMONICS = 5
_MARGIN_HZ = 3  # a frequency must be this far under half the sampling rate


class _Hum(NamedTuple):
    mains_hz: int
    exact_hz: float
    amplitude_uv: Array  # per lead


def mains_hum(record: Record) -> pd.DataFrame:
    """Measure the 50 or 60 Hz hum in each lead (lesson 08).

    Hum adds to the slopes: 100 µV of it is as steep as 30 µV/ms. `remove_hum` removes it.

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
    hum = _find_hum(fill_gaps(record), record.fs)
    table = {"hz": np.where(hum.amplitude_uv > 0, hum.mains_hz, np.nan), "hum_uv": hum.amplitude_uv}
    return pd.DataFrame(table, index=pd.Index(record.leads, name="lead"))


def remove_hum(record: Record) -> Record:
    """Filter out the hum that `mains_hum` finds, with its harmonics (lesson 08).

    Sine waves are fitted to each lead over the second around each sample, and subtracted. That is a
    notch filter about 1.5 Hz wide, which delays no wave and doesn't ring at the ends or at a gap.
    A record without hum comes back unchanged. Gaps stay NaN.
    """
    check_record(record)
    signal, fs = fill_gaps(record), record.fs
    hum, known = _find_hum(signal, fs), ~np.isnan(record.signal_uv.T)
    for hz in hum.exact_hz * np.arange(1, _HARMONICS + 1):
        if hum.amplitude_uv.any() and hz + _MARGIN_HZ < fs / 2:
            wave = np.exp(2j * np.pi * hz * record.time_s)
            for lead, weights in zip(signal, known.astype(float), strict=True):
                fast = lead - gaussian_filter1d(lead, fs / hz)  # without the electrode's offset
                # The hum's phasor at each sample, averaged over the known samples near it.
                total = _running_mean(weights * fast / wave, fs)
                phasor = total / (_running_mean(weights, fs) + TINY)
                lead -= 2 * (phasor * wave).real
    return Record(np.where(known, signal, np.nan).T, fs, record.leads, record.highpass_hz)


def _running_mean(values: Array, fs: float) -> Array:
    """A running mean with triangular weights."""
    width = samples(_FIT_MS, fs) // 2 * 2 + 1  # odd, so that the mean is centred
    once = uniform_filter1d(values, width, mode="constant")
    return np.asarray(uniform_filter1d(once, width, mode="constant"))


def warn_of_hum(signal: Array, record: Record) -> None:
    """Warn if the hum in some lead is large enough to change its slopes."""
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
    found = [_hum_near(hz, x, fs) for hz in possible_hz]
    return max(found, key=lambda hum: hum.amplitude_uv.max())


def _hum_near(hz: int, x: Array, fs: float) -> _Hum:
    """The hum near one mains frequency. `x` is leads × stretches × windows × samples.

    Each window gives a phasor: a complex number with an amplitude and a phase. The phasor of hum
    rotates by the same angle from each window to the next. With that rotation undone, the phasors
    are all alike, and their median ignores the windows that hold a QRS.
    """
    width = x.shape[-1]
    window_s, taper = width / fs, get_window("hann", width)
    kernel = 2 * taper / taper.sum() * np.exp(-2j * np.pi * hz * np.arange(width) / fs)
    kernel -= kernel.mean()  # so that the electrode's offset has no effect
    phasors = x @ kernel.real + 1j * (x @ kernel.imag)

    # Any rotation beyond what `hz` explains gives the exact frequency.
    rotations = phasors[..., 1:] * phasors[..., :-1].conj()
    rotation = _median(_median(rotations)).sum()  # over windows, then stretches, then leads
    excess_rad = np.angle(rotation * np.exp(-2j * np.pi * hz * window_s))
    exact_hz = hz + float(np.clip(excess_rad / (2 * np.pi * window_s), -_DRIFT_HZ, _DRIFT_HZ))
    phasors *= np.exp(-2j * np.pi * exact_hz * window_s * np.arange(_STRETCH_WINDOWS))

    centre = _median(phasors)
    size_uv, scatter_uv = np.abs(centre), np.median(np.abs(phasors - centre[..., None]), axis=-1)
    steady_uv = np.where(scatter_uv < _SCATTER_SHARE * size_uv, size_uv, 0)
    worst_uv = np.quantile(steady_uv, 1 - _WORST_SHARE, axis=-1)
    return _Hum(hz, exact_hz, np.where(worst_uv >= _LEAST_UV, worst_uv, 0))


def _median(phasors: Array) -> Array:
    """The median of the real and of the imaginary parts, along the last axis."""
    real, imaginary = np.median([phasors.real, phasors.imag], axis=-1)
    return np.asarray(real + 1j * imaginary)
