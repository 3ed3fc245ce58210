"""The R wave's triangle. `measure` needs it, and `methods.angles` makes it public."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.ndimage import correlate1d

from ecglib._arrays import Array, at, blocks, check_positive, samples, windows
from ecglib._errors import InputError
from ecglib._steady import steady_chord

FIT_MS = 8  # the width of a line fit, as published
_NORMALIZATION_S = 15  # our choice: a window that holds a few breaths
_TIE_DECIMALS = 7  # slopes are compared to this many decimals, so rounding error can't decide


def fit_triangles(
    signal_uv: ArrayLike,
    fs: float,
    start: ArrayLike,
    peak: ArrayLike,
    stop: ArrayLike,
    *,
    window_ms: float = FIT_MS,
    steady: bool = False,
) -> pd.DataFrame:
    """Fit the three sides of each R wave's triangle (lesson 02, Eq. 1 to 3).

    Parameters
    ----------
    signal_uv
        One lead.
    fs
        Sampling rate in Hz.
    start, peak, stop
        Sample numbers of Q, R and S, one per beat. `ecglib.preprocess.prepare` gives them as the
        marks ``r_start``, ``r`` and ``r_stop``. A NaN makes that beat's row NaN.
    window_ms
        Width of the least-squares fit. It spans an odd number of samples, at least 3.
    steady
        Our variant of the chord, not the paper's: smooth each beat at 40 Hz, and place ``n_u`` and
        ``n_d`` between samples. The up and down slopes stay as they are.

    Returns
    -------
    DataFrame
        A row per beat: ``n_u`` and ``n_d``, the samples of the steepest rise and fall, and
        ``up_slope down_slope chord_slope`` in µV/ms.

    Notes
    -----
    The paper doesn't say how it finds the steepest point. Here it is where the fitted line itself
    is steepest. That point is less sensitive to noise than the largest difference of two samples.

    Examples
    --------
    >>> wave = np.interp(np.arange(100), [20, 40, 60], [0, 1000, -200])
    >>> fit_triangles(wave, 1000, [20], [40], [60])[["up_slope", "down_slope"]].round(1)
       up_slope  down_slope
    0      50.0       -60.0
    """
    signal = np.ascontiguousarray(signal_uv, dtype=np.float64)
    if signal.ndim != 1:
        raise InputError(f"signal_uv has shape {signal.shape}. Give one lead: record.lead(name).")
    check_positive(fs=fs, window_ms=window_ms)
    q, r, s = _checked_marks([start, peak, stop], len(signal))
    n_u, up = steepest(signal, fs, q, r, sign=1, window_ms=window_ms)
    n_d, down = steepest(signal, fs, r, s, sign=-1, window_ms=window_ms)
    if steady:
        r = np.where(np.isnan(up + down), np.nan, r)  # a beat with no slopes gets no chord
        n_u, n_d, chord = steady_chord(signal, fs, q, r, s)
    else:
        chord = np.full(len(up), np.nan)
        apart = n_d > n_u
        rise_uv = signal[n_d[apart].astype(int)] - signal[n_u[apart].astype(int)]
        run_ms = (n_d - n_u)[apart] * 1000 / fs
        chord[apart] = rise_uv / run_ms
    return pd.DataFrame(
        {"n_u": n_u, "n_d": n_d, "up_slope": up, "down_slope": down, "chord_slope": chord}
    )


def qrs_angles(
    up: ArrayLike, down: ArrayLike, chord: ArrayLike, *, scale: float = 1.0
) -> tuple[Array, Array, Array]:
    """The triangle's angles φR, φU and φD in degrees, from its slopes (lesson 02, Eq. 4 to 6).

    Parameters
    ----------
    up, down, chord
        Slopes in µV/ms.
    scale
        Multiplies the slopes, since an angle depends on the axes' units. 1 draws 1 µV as long as
        1 ms; 0.4 is ECG paper (25 mm/s and 10 mm/mV).

    Notes
    -----
    The angles are differences of arctangents. That equals the paper's equations while φR is
    acute, and also holds for an obtuse φR and a level chord, which they leave out.

    Examples
    --------
    >>> np.round(qrs_angles(1, -1, 0))
    array([90., 45., 45.])
    """
    check_positive(scale=scale)
    a, b, c = (
        np.degrees(np.arctan(scale * np.asarray(slope, dtype=np.float64)))
        for slope in (up, down, chord)
    )
    phi_u, phi_d = a - c, c - b
    return 180 - phi_u - phi_d, phi_u, phi_d


def normalize_amplitude(table: pd.DataFrame, *, window_s: float = _NORMALIZATION_S) -> pd.DataFrame:
    """Remove the effect of breathing from the slopes and angles (lessons 01 to 03).

    Breathing scales the whole QRS complex from beat to beat. Each beat's slopes are multiplied by
    (median R of its lead in a centred window) / (its own R), and its angles follow.

    Parameters
    ----------
    table
        As from `ecglib.measure`, for one recording. It needs ``time_s``, ``lead`` and ``r_uv``.
        Every column whose name ends in ``_slope`` is scaled, and so are the angles if present.
    window_s
        The window's whole width. Each result uses beats up to half of it in the future.

    Returns
    -------
    DataFrame
        A copy. Amplitudes, ``r_uv`` too, are unchanged. Slopes are NaN where R is not positive.

    Notes
    -----
    The angle paper cites this step without describing it; the median and the window are our choice.
    It adds noise to a slope that doesn't follow R, such as the terminal slope (lesson 03).
    """
    check_positive(window_s=window_s)
    angles = [name for name in ("phi_r_deg", "phi_u_deg", "phi_d_deg") if name in table]
    needed = ["time_s", "lead", "r_uv"]
    if angles:
        needed += ["up_slope", "down_slope", "phi_u_deg"]
    if missing := [name for name in needed if name not in table]:
        raise InputError(f"The table lacks {', '.join(missing)}. Give a table from ecglib.measure.")
    time_s, r_uv = table["time_s"].to_numpy(float), table["r_uv"].to_numpy(float)
    if not np.isfinite(time_s).all():
        raise InputError("time_s has missing values. Drop those rows first.")
    r_uv = np.where(r_uv > 0, r_uv, np.nan)
    gain = _usual_height(r_uv, time_s, table["lead"], window_s) / r_uv

    result = table.copy()
    for name in table.columns:
        if str(name).endswith("_slope"):
            result[name] = table[name].to_numpy() * gain
    if angles:
        # The table keeps no chord slope, but φU = atan(up) - atan(chord) gives it back.
        up, down = table["up_slope"].to_numpy(), table["down_slope"].to_numpy()
        chord = np.tan(np.arctan(up) - np.radians(table["phi_u_deg"].to_numpy()))
        phi_r, phi_u, phi_d = qrs_angles(up * gain, down * gain, chord * gain)
        scaled = {"phi_r_deg": phi_r, "phi_u_deg": phi_u, "phi_d_deg": phi_d}
        for name in angles:
            result[name] = scaled[name]
    return result


def steepest(
    signal: Array, fs: float, start: Array, stop: Array, sign: int, window_ms: float = FIT_MS
) -> tuple[Array, Array]:
    """The sample and slope of the steepest rise (sign 1) or fall (-1) in each span."""
    half = samples(window_ms / 2, fs)
    time_ms = np.arange(-half, half + 1) * 1000 / fs
    # With time centred on zero, the least-squares slope is Σtx / Σt², which is a filter.
    kernel = time_ms / (time_ms @ time_ms)
    sample, slope = np.full((2, len(start)), np.nan)
    known = np.flatnonzero((start >= half) & (stop < len(signal) - half))
    for part in blocks(len(known), 1024):
        rows = known[part]
        left, width = start[rows].astype(int), (stop - start)[rows].astype(int)
        spans = windows(signal, left, half, width.max() + half)
        slopes = correlate1d(spans, kernel)[:, half:-half]
        in_span = np.arange(slopes.shape[1]) <= width[:, None]
        # argmax takes a NaN for the highest value, so a span with a gap gives NaN.
        best = np.where(in_span, np.round(sign * slopes, _TIE_DECIMALS), -np.inf).argmax(axis=1)
        sample[rows], slope[rows] = left + best, at(slopes, best)
    return np.where(np.isnan(slope), np.nan, sample), slope


def _checked_marks(marks: list[ArrayLike], n_samples: int) -> Array:
    """Q, R and S as three rows of whole samples. If one is NaN, all three become NaN."""
    given = [np.atleast_1d(np.asarray(mark, dtype=np.float64)) for mark in marks]
    if any(mark.shape != (len(given[0]),) for mark in given):
        raise InputError(
            f"start, peak and stop have shapes {[mark.shape for mark in given]}. "
            "Give one sample number per beat in each, for one lead."
        )
    rounded = np.round(given)
    rounded[:, np.isnan(rounded).any(axis=0)] = np.nan
    q, r, s = rounded
    if ((q < 0) | (q > r) | (r > s) | (s >= n_samples)).any():
        raise InputError(
            f"Every beat needs 0 <= start <= peak <= stop < {n_samples}. "
            "Give the marks in that order, as sample numbers of this signal."
        )
    return rounded


def _usual_height(r_uv: Array, time_s: Array, leads: pd.Series, window_s: float) -> Array:
    """For each row, the median R of its lead in a window centred on it."""
    span_s = np.ptp(time_s) if len(time_s) else 0
    window_s = min(window_s, 2 * span_s + 1)  # a wider window holds no more beats
    # Each lead is moved later in time, to a window after the lead before it. Then one rolling
    # median serves all leads, which takes half as long as one for each.
    lead_number, _ = leads.factorize()
    shift_s = lead_number * np.ceil(span_s + window_s)
    shifted = pd.to_timedelta(time_s, unit="s") + pd.to_timedelta(shift_s, unit="s")
    order = shifted.argsort(kind="stable")
    heights = pd.Series(r_uv[order], index=shifted[order])
    window = heights.rolling(pd.Timedelta(seconds=window_s), center=True, closed="both")
    usual = np.empty(len(r_uv))
    usual[order] = window.median()
    return usual
