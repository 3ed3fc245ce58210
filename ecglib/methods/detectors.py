"""Every method as a running score, so that they can be compared (lessons 07 and 09).

A detector is a function of `trends` and `rest`. Both have a row per normal beat, are indexed by
seconds, and have the columns of `ecglib.methods.comparison.join_tables`; `rest` is a stretch in
which the patient is taken to be well. It uses every lead that it is given. Its score is indexed by
the time at which each value could be known, and is empty or NaN where its input is missing.

No paper defines a running score, so these are our interpretations of the papers.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
import pandas as pd
from scipy.signal import resample_poly

from ecglib._arrays import Array
from ecglib.methods._hmm_pair import _log_likelihood
from ecglib.methods.distribution import distribution_parameters
from ecglib.methods.glrt import glrt, laplacian_sigma, to_1hz
from ecglib.methods.wavelet_hmm import cwt, fit_hmm_pair

__all__ = [
    "PLAIN_ST_UV",
    "feature_spreads",
    "glrt_score",
    "hmm_novelty",
    "in_resting_sds",
    "loop_score",
    "qrs_spectra",
    "st_drift",
    "st_move",
]

#: The threshold of `st_drift`: the simple rule that the monitor is compared with (docs/monitor.md).
PLAIN_ST_UV = 25.0

_WINDOW_S = 70  # the GLRT paper's D
_OUTLIER_BEATS = 10  # how far `to_1hz` looks ahead
NORMALISATION_S = 7.5  # how far `normalize_amplitude` looks ahead

# Our choices.
_MIN_REST_BEATS = 10  # the fewest beats from which a resting level or noise is estimated
_MIN_REST_AVERAGES = 3  # the fewest averaged beats from which an HMM is trained
_LOOP_REFERENCE_S = 10  # a loop's slope is compared with its median over this first stretch
_LOOP_MEDIAN_BEATS = 7
_MOVE_MEDIAN_BEATS = 11
_DRIFT_RECENT_BEATS = 21
_DRIFT_PAST_BEATS = 120
_DRIFT_HOLD_BEATS = 8
_NOVELTY_HZ = (5, 10, 20, 40, 60)  # lesson 06's band, as far up as `cwt` goes at 250 Hz
_AVERAGE_HZ, _AVERAGE_SAMPLES = 250, 61  # as `qrs_averages` gives them
_QRS_SAMPLES = slice(15, 46)  # the middle 120 ms of an averaged beat


def glrt_score(trends: pd.DataFrame, rest: pd.DataFrame, index: str = "phi_u_deg") -> pd.Series:
    """Lesson 04's statistic for one index, with σ from `rest`: the largest over the leads.

    A window's value is known when it ends, and 10 beats later still for the outlier rule.
    That wait assumes the resting heart rate and no missing beat, so it is too short beside a gap.
    """
    scores = []
    for name in _measured(rest, _columns(trends, index)):
        sigma = laplacian_sigma(to_1hz(rest.index, rest[name])[1])
        seconds, series = to_1hz(trends.index, trends[name])
        if sigma > 0 and len(series) >= _WINDOW_S:
            known_s = seconds[_WINDOW_S - 1 :] + _OUTLIER_BEATS * np.diff(rest.index).mean()
            statistic = glrt(series, sigma, _WINDOW_S, exact=True).statistic
            scores.append(pd.Series(statistic, known_s))
    return _side_by_side(scores).max(axis=1)


def loop_score(trends: pd.DataFrame, rest: pd.DataFrame) -> pd.Series:
    """Lesson 03's ratio: the VCG down slope's change since the first 10 s, in resting SDs."""
    slope = in_resting_sds(trends, rest, ["down_slope.VCG"]).iloc[:, 0]
    smooth = slope.rolling(_LOOP_MEDIAN_BEATS, min_periods=_LOOP_MEDIAN_BEATS // 2).median()
    start = slope.loc[:_LOOP_REFERENCE_S].dropna().median()
    change = (smooth.loc[_LOOP_REFERENCE_S:] - start).abs()
    return change.set_axis(change.index + NORMALISATION_S)


def feature_spreads(features: pd.DataFrame) -> pd.DataFrame:
    """Lesson 05's SD and absolute symmetry of each column, which the caller has scaled.

    The columns are ``std.<name>`` and ``symmetry.<name>``. Beats with none are left out.
    """
    spreads = {}
    for name, feature in features.items():
        parameters = distribution_parameters(feature.to_numpy())
        spreads[f"std.{name}"] = parameters["std"].to_numpy()
        spreads[f"symmetry.{name}"] = np.abs(parameters["symmetry"].to_numpy())
    return pd.DataFrame(spreads, features.index).dropna(how="all")


def hmm_novelty(trends: pd.DataFrame, rest: pd.DataFrame) -> pd.Series:
    """How much less likely each averaged QRS is than those of `rest`, under an HMM of `rest`.

    This is lesson 06 with no ischemic beats to learn from. The score is the fall in
    log-likelihood, and the mean over the leads.
    """
    leads = [name.partition(".")[2] for name in _columns(trends, "wave_0")]
    _, resting = qrs_spectra(rest, leads, _NOVELTY_HZ)
    time_s, spectra = qrs_spectra(trends, leads, _NOVELTY_HZ)
    scores = []
    for lead in range(len(leads)):
        measured = ~np.isnan(resting[:, lead, 0, 0])
        own = resting[measured, lead]
        if len(own) >= _MIN_REST_AVERAGES:
            pair = fit_hmm_pair(own, own)  # two equal models, of which only one is used
            usual = np.median(_log_likelihood(pair.control, pair.encode(own)))
            fall = usual - _log_likelihood(pair.control, pair.encode(spectra[:, lead]))
            missing = np.isnan(spectra[:, lead, 0, 0])
            scores.append(pd.Series(fall, time_s).mask(missing))
    return _side_by_side(scores).mean(axis=1)


def st_move(trends: pd.DataFrame, rest: pd.DataFrame) -> pd.Series:
    """How far ST is from its resting level, in µV, in the lead where it is furthest."""
    names = _measured(rest, _columns(trends, "st_uv"))
    level_uv = trends[names].rolling(_MOVE_MEDIAN_BEATS, _MOVE_MEDIAN_BEATS // 2 + 1).median()
    return (level_uv - rest[names].median()).abs().max(axis=1)


def st_drift(trends: pd.DataFrame, rest: pd.DataFrame | None = None) -> pd.Series:
    """ST's change from its recent past, in µV: the RMS over leads, at its lowest in 8 beats.

    It compares the median of the last 21 beats with that of the 120 before, so it needs no `rest`.
    """
    st_uv = trends[_columns(trends, "st_uv")]
    recent_uv = st_uv.rolling(_DRIFT_RECENT_BEATS, _DRIFT_RECENT_BEATS // 2).median()
    past_uv = st_uv.shift(_DRIFT_RECENT_BEATS).rolling(_DRIFT_PAST_BEATS, _DRIFT_HOLD_BEATS)
    rms_uv = np.sqrt(((recent_uv - past_uv.median()) ** 2).mean(axis=1))
    return rms_uv.rolling(_DRIFT_HOLD_BEATS).min()


def qrs_spectra(
    trends: pd.DataFrame, leads: Sequence[str], frequencies_hz: Sequence[float]
) -> tuple[Array, Array]:
    """The times of the averaged beats, and beats × leads magnitude spectra for `fit_hmm_pair`.

    A lead that is absent, flat or has a gap gives NaN.
    """
    names = [f"wave_{n}.{lead}" for lead in leads for n in range(_AVERAGE_SAMPLES)]
    waves_uv = trends.reindex(columns=names).to_numpy(float)
    waves_uv = waves_uv.reshape(len(trends), len(leads), _AVERAGE_SAMPLES)
    whole = np.ptp(waves_uv, axis=-1) > 0
    rows = whole.any(axis=1)  # only every tenth beat carries an average
    spectra = np.abs(np.tensordot(waves_uv[rows], _wavelets(tuple(frequencies_hz)), axes=1))
    spectra[~whole[rows]] = np.nan
    return trends.index.to_numpy()[rows], spectra


def in_resting_sds(trends: pd.DataFrame, rest: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """These columns over their resting SDs: NaN if one is absent, or has no spread at rest."""
    sd = rest[_measured(rest, names)].std().reindex(names)
    return trends.reindex(columns=names) / sd.where(sd > 0).to_numpy(float)


@cache
def _wavelets(frequencies_hz: tuple[float, ...]) -> Array:
    """The wavelet transform of each unit impulse. A beat's transform is their weighted sum."""
    finer = int(np.ceil(4 * max(frequencies_hz) / _AVERAGE_HZ))  # `cwt` needs 4 samples a period
    samples = resample_poly(np.eye(_AVERAGE_SAMPLES), finer, 1, axis=1)
    return cwt(samples, finer * _AVERAGE_HZ, frequencies_hz)[..., ::finer][..., _QRS_SAMPLES]


def _columns(trends: pd.DataFrame, index: str) -> list[str]:
    return [name for name in trends if name.startswith(f"{index}.")]


def _measured(rest: pd.DataFrame, names: Sequence[str]) -> list[str]:
    """Those of the named columns that have enough measured beats in `rest`."""
    return [name for name in names if name in rest and rest[name].count() >= _MIN_REST_BEATS]


def _side_by_side(scores: list[pd.Series]) -> pd.DataFrame:
    if not scores:
        return pd.DataFrame(index=pd.Index([], dtype=float), dtype=float)
    return pd.concat(scores, axis=1, sort=True)
