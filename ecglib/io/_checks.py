"""Signs that a signal was read with the wrong rate, unit or gains."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d
from scipy.signal import correlate, find_peaks

from ecglib.io._raw import Raw
from ecglib.io._time import ECG_RATES_HZ
from ecglib.record import Record, add_limb_leads

# Our choices, wide enough for any sound recording.
_AMPLITUDE_UV = (50, 20_000)
_HEART_RATE_BPM = (25, 850)  # a person asleep, to a startled mouse
_HUMAN_BPM = 240
_EXCERPT_SAMPLES = 60_000
_SWAPPED_CORRELATION = -0.5  # of I with V6
_WANDER_S = 0.6  # what is slower than this is left out of that correlation


def excerpt(n_samples: int) -> slice:
    """The middle of a long recording: the start is where electrodes are still being attached."""
    start = max((n_samples - _EXCERPT_SAMPLES) // 2, 0)
    return slice(start, start + _EXCERPT_SAMPLES)


def amplitude(signal: NDArray[np.float64], fs: float) -> float:
    """The typical peak-to-peak size over 2 s of the largest lead. NaN if all is flat or empty."""
    n_windows = int(np.clip(len(signal) / (2 * fs), 1, max(len(signal) // 100, 1)))
    windows = np.array_split(signal, n_windows)
    spans = np.array([np.fmax.reduce(w) - np.fmin.reduce(w) for w in windows]).T
    return max((np.median(span[span > 0]) for span in spans if (span > 0).any()), default=np.nan)


def scale_problems(record: Record) -> list[str]:
    problems = []
    size_uv = amplitude(record.signal_uv, record.fs)
    if size_uv < _AMPLITUDE_UV[0] or size_uv > _AMPLITUDE_UV[1]:
        problems.append(
            f"The amplitude is implausible: about {size_uv:.3g} µV peak to peak, where an ECG has "
            "500 to 5,000. The unit is probably wrong: give the right one with units=."
        )
    if broken := _limb_leads_at_odds(record):
        problems.append(
            f"The limb leads break Einthoven's law: {', '.join(broken)} can't be made from I and "
            "II. Gains or names are probably wrong. Give the µV per count with units= (units=1 for "
            "LUDB), or check the order of leads=."
        )
    return problems


def _limb_leads_at_odds(record: Record) -> list[str]:
    if not {"I", "II"} <= set(record.leads):
        return []
    derived = add_limb_leads(record.select(["I", "II"]))
    expected = {name: derived.lead(name) for name in derived.leads[2:]}
    expected["aVR"] = -expected["-aVR"]
    broken = []
    for name in (name for name in record.leads if name in expected):
        lead = record.lead(name)
        known = ~np.isnan(lead + expected[name])
        if known.any():
            size = max(np.std(limb[known]) for limb in (*derived.signal_uv.T, lead))
            # 5 µV allows for rounding in a low-voltage recording.
            if np.std((lead - expected[name])[known]) > max(0.05 * size, 5):
                broken.append(name)
    return broken


def swapped_arms(record: Record) -> str | None:
    """I and V6 both look to the left, so they are alike. Swapping the arms turns I over."""
    record = add_limb_leads(record)
    if not {"I", "V6"} <= set(record.leads):
        return None
    pair = record.select(["I", "V6"]).signal_uv
    pair = pair[~np.isnan(pair).any(axis=1)]
    width = int(np.clip(_WANDER_S * record.fs, 1, _EXCERPT_SAMPLES))
    one, six = (pair - uniform_filter1d(pair, width, axis=0)).T
    if one @ six >= _SWAPPED_CORRELATION * np.linalg.norm(one) * np.linalg.norm(six):
        return None
    return (
        "Lead I is upside down against V6, so the arm electrodes were probably swapped. Then II "
        "and III have changed places, and so have aVR and aVL. Record again, or use only the chest "
        "leads with leads=."
    )


def check_rate(record: Record, raw: Raw, *, stated: bool) -> None:
    """Add any doubt about the sampling rate to `raw`. `stated`: the file itself gives that rate."""
    if not ECG_RATES_HZ[0] <= record.fs <= ECG_RATES_HZ[1]:
        raw.warnings.append(
            f"A sampling rate of {record.fs:g} Hz is implausible, and so is the heart rate that "
            "follows from it. Give the number of samples per second with fs=."
        )
        return
    bpm = 60 * record.fs / _beat_period(record)
    if bpm < _HEART_RATE_BPM[0] or bpm > _HEART_RATE_BPM[1]:
        raw.warnings.append(
            f"The heart rate is implausible: about {bpm:.0f} bpm at a sampling rate of "
            f"{record.fs:g} Hz. That rate is probably wrong: give the right one with fs=."
        )
    elif bpm > _HUMAN_BPM:
        (raw.notes if stated else raw.warnings).append(
            f"The heart beats at about {bpm:.0f} bpm, as a small animal's does. "
            "If it is a person's, check fs=."
        )


def _beat_period(record: Record) -> float:
    """Samples per beat, or NaN if there is no clear rhythm.

    A beat detector would not do: its filters and refractory period trust the very rate in doubt.
    """
    slopes = np.nan_to_num(record.signal_uv[2:] - record.signal_uv[:-2])
    if len(slopes) < 100 or not slopes.any():
        return np.nan
    width = int(np.clip(0.1 * record.fs, 8, 40))
    activity = np.sqrt(np.abs(uniform_filter1d(np.square(slopes).sum(axis=1), width)))
    activity = np.minimum(activity, np.quantile(activity, 0.97))  # so tall ectopics don't dominate
    activity -= activity.mean()
    likeness = correlate(activity, activity, method="fft")[len(activity) - 1 :][
        : len(activity) // 3
    ]
    lags, _ = find_peaks(likeness, height=0.15 * likeness[0], prominence=0.15 * likeness[0])
    lags = lags[lags > 2 * width]
    if len(lags) == 0 or likeness[lags].max() < 0.4 * likeness[0]:
        return np.nan
    return float(lags[likeness[lags] > 0.5 * likeness[lags].max()][0])
