"""The rabbit experiment of Provazník et al., on simulated hearts (lesson 06).

"High resolution methods for detection of electrophysiological changes in the ischaemic heart"
has no public recordings. Each seed here is one experiment on 11 new hearts, and nothing in it can
confirm or refute the paper.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import circmean

from ecglib._arrays import Array
from ecglib._errors import InputError
from ecglib.datasets import cached_each
from ecglib.evaluation import bootstrap_interval
from ecglib.methods.wavelet_hmm import align_beats, average_beats, cwt, fit_hmm_pair, phase_shift
from ecglib.papers._estimates import estimate, in_percent, share_estimate
from ecglib.papers._verdicts import published, result_table
from ecglib.preprocess import detect_beats
from ecglib.simulate import simulate_rabbits

__all__ = ["SEEDS", "accuracy", "delay_pairs", "mean_beats", "records", "results"]

# Published.
_FS = 500
RABBIT_LEADS = ("X", "Y", "Z")
_CONDITIONS = ("control", "ischemic")
_AVERAGED_BEATS = 10
_PHASE_HZ = 5
_PERIOD_MS = 1000 / _PHASE_HZ

# Our choices.
#: Enough experiments to measure an accuracy to a few points. The default six are less precise.
SEEDS = range(48)
_QUICK_SEEDS = (0, 1, 2, 3, 4, 5)
_BAND_HZ = (5, 100)  # from the paper's lowest frequency to near the highest that 500 Hz allows
_FREQUENCIES = 8  # evenly spaced on a logarithmic axis
_HMM_STATES, _HMM_SYMBOLS = 4, 16
_ALIGN_HALF_MS = 20  # about half the length of a rabbit's QRS complex
_BEFORE_MS, _AFTER_MS = 100, 200  # one heartbeat
_TIME_MS = np.arange(-_BEFORE_MS, _AFTER_MS + 1, 1000 / _FS)
_QRS_HALF_MS = 30
_QRS = np.abs(_TIME_MS) <= _QRS_HALF_MS
_ST = (_TIME_MS >= 36) & (_TIME_MS <= 44)  # about 25 ms after a rabbit's J point


def mean_beats(seed: int = 0) -> Array:
    """Ten averaged beats in µV, as hearts × (control, ischemic) × (X, Y, Z) × samples.

    They are sampled at 500 Hz, from 100 ms before the detected QRS complex to 200 ms after it.
    """
    return _mean_beats_by_seed([seed])[0]


def records(
    *,
    seeds: Sequence[int] = _QUICK_SEEDS,
    leads: Sequence[str] = RABBIT_LEADS,
    band_hz: tuple[float, float] = _BAND_HZ,
    states: int = _HMM_STATES,
    symbols: int = _HMM_SYMBOLS,
) -> pd.DataFrame:
    """Measure and score every record in each of `leads`. `results` explains the other arguments.

    Returns
    -------
    DataFrame
        Indexed by ``seed heart state lead``. A score above 0 means "ischemic".

        ``st_uv delay_ms spacing_ms``
            The level 40 ms after the QRS complex's middle, and its `phase_shift` at 5 Hz.
        ``hmm hmm_seen``
            The log-likelihood ratio, from models trained on the other ten hearts, or on all 11.
        ``st_rule``
            In µV, how far ST is past the midpoint of the other ten hearts' two mean levels.
    """
    if np.ndim(seeds) != 1 or not len(seeds) or len(set(seeds)) < len(seeds):
        raise InputError(f"seeds is {seeds!r}. Give one or more, each once, such as range(6).")
    if not len(leads) or len(set(leads) & set(RABBIT_LEADS)) < len(leads):
        raise InputError(f"leads is {leads!r}. Give one or more of X, Y and Z, each once.")
    if np.shape(band_hz) != (2,) or not 0 < band_hz[0] < band_hz[1] <= _FS / 4:
        raise InputError(f"band_hz is {band_hz!r}. Give (lowest, highest), up to {_FS / 4:g} Hz.")
    calls = [
        (means[:, :, RABBIT_LEADS.index(lead)], seed, lead, tuple(band_hz), states, symbols)
        for seed, means in zip(seeds, _mean_beats_by_seed(seeds), strict=True)
        for lead in leads
    ]
    tables = cached_each(_experiment, calls)
    return pd.concat(tables).set_index(["seed", "heart", "state", "lead"]).sort_index()


def accuracy(scores: pd.Series) -> pd.DataFrame:
    """The percentage of correctly classified records, as seeds × leads, for a score of `records`.

    With several leads, a last column such as ``"X+Y+Z"`` judges by the sum of their scores.
    """
    by_lead = scores.unstack("lead")
    by_lead["+".join(by_lead.columns)] = by_lead.sum(axis=1)
    ischemic = by_lead.index.get_level_values("state") == "ischemic"
    correct = (by_lead > 0).eq(ischemic, axis="index")
    return 100 * correct.groupby("seed").mean()


def delay_pairs(table: pd.DataFrame, lead: str) -> pd.DataFrame:
    """Each heart's ``control`` and ``ischemic`` delay in ms, from `records`, and its ``change``.

    A delay is known only modulo the period of 200 ms, so we take the change nearest to zero.
    """
    pairs = _by_state(table["delay_ms"], lead)
    return pairs.assign(change=_wrapped(pairs["ischemic"] - pairs["control"]))


def results(
    *,
    seeds: Sequence[int] = _QUICK_SEEDS,
    band_hz: tuple[float, float] = _BAND_HZ,
    states: int = _HMM_STATES,
    symbols: int = _HMM_SYMBOLS,
    left_out: bool = True,
) -> pd.DataFrame:
    """The paper's Tables 1 to 3 beside ours, over the hearts of all seeds.

    We read its "phase shift" as the delay of the central 0 line from the QRS complex. A delay is
    known only modulo the period, so for a mean and SD we take the value nearest to the circular
    mean. Each heart's own change is more useful, but the paper doesn't give it: see `delay_pairs`.

    Parameters
    ----------
    seeds
        One experiment of 11 hearts for each. Models are trained within an experiment. For
        figures to quote, give `SEEDS`.
    band_hz
        The lowest and highest frequency that the hidden Markov models see.
    states, symbols
        The size of each model, and of the codebook.
    left_out
        Judge each heart by models of the other ten. The paper doesn't say whether it did.
    """
    table = records(seeds=seeds, band_hz=band_hz, states=states, symbols=symbols)
    paper = published("wavelet_hmm").set_index(["table", "lead", "state"])
    rows: list[dict[str, Any]] = []
    for lead in RABBIT_LEADS:
        st_uv = _by_state(table["st_uv"], lead)
        change_mv = (st_uv["ischemic"] - st_uv["control"]) / 1000
        name = f"Table 1, ST change in {lead} (mV):"
        rows += _mean_and_sd_rows(name, paper.loc[1, lead, "ischemic"], change_mv)
    for lead, state in product(RABBIT_LEADS, _CONDITIONS):
        delays_ms = _unwrapped(_by_state(table["delay_ms"], lead)[state])
        name = f"Table 2, phase shift in {lead} (ms): {state}"
        rows += _mean_and_sd_rows(name, paper.loc[2, lead, state], delays_ms)
    for lead, state in product(RABBIT_LEADS, _CONDITIONS):
        score = _by_state(table["hmm" if left_out else "hmm_seen"], lead)[state]
        correct = (score > 0) == (state == "ischemic")
        # The hearts of one experiment share their training, so also resample whole experiments.
        by_seed = bootstrap_interval(np.mean, correct.groupby("seed").mean())
        ours = in_percent(share_estimate(correct.mean(), len(correct), by_seed, method="exact"))
        name = f"Table 3, {state} records recognised in {lead} (%)"
        rows.append({"quantity": name, "published": paper["value"][3, lead, state]} | ours)
    hearts = len(_by_state(table["hmm"], "X"))
    return result_table("wavelet_hmm", pd.DataFrame(rows), f"simulated: {hearts} rabbit hearts")


def _mean_beats_by_seed(seeds: Sequence[int]) -> list[Array]:
    tables = cached_each(_mean_beats_as_table, [(seed,) for seed in seeds])
    shape = -1, len(_CONDITIONS), len(RABBIT_LEADS), len(_TIME_MS)
    return [table.to_numpy(copy=True).reshape(shape) for table in tables]


def _mean_beats_as_table(seed: int) -> pd.DataFrame:
    """`mean_beats` as a table, which the cache can keep: a row per heart, state and lead."""
    span = {"before_ms": _BEFORE_MS, "after_ms": _AFTER_MS}
    means = []
    for heart in simulate_rabbits(seed):
        for record in heart.control, heart.ischemic:
            beats = detect_beats(record)[1 : 1 + _AVERAGED_BEATS]  # the first may be incomplete
            beats = align_beats(record.signal_uv, _FS, beats, half_width_ms=_ALIGN_HALF_MS)
            averages = average_beats(record.signal_uv, _FS, beats, count=len(beats), **span)
            means.append(averages[0].T)
    return pd.DataFrame(np.concatenate(means)).rename(columns=str)


def _experiment(
    means: Array, seed: int, lead: str, band_hz: tuple[float, float], states: int, symbols: int
) -> pd.DataFrame:
    """The rows of `records` for one lead of 11 hearts. Arrays are hearts × (control, ischemic)."""
    spectra = np.abs(cwt(means, _FS, np.geomspace(*band_hz, _FREQUENCIES)))[..., _QRS]
    st_uv = means[..., _ST].mean(axis=-1)
    fit = partial(fit_hmm_pair, states=states, symbols=symbols)
    seen = fit(spectra[:, 0], spectra[:, 1])
    rows = []
    for heart, qrs in enumerate(means[..., _QRS]):
        others = np.arange(len(means)) != heart
        unseen = fit(spectra[others, 0], spectra[others, 1])
        control_uv, ischemic_uv = st_uv[others].mean(axis=0)
        past_midpoint_uv = st_uv[heart] - (control_uv + ischemic_uv) / 2
        shifts = [phase_shift(one, _FS, _QRS_HALF_MS, frequency_hz=_PHASE_HZ) for one in qrs]
        both_records = {
            "seed": seed,
            "heart": heart + 1,
            "state": _CONDITIONS,
            "lead": lead,
            "st_uv": st_uv[heart],
            "delay_ms": [shift["zero_ms"] for shift in shifts],
            "spacing_ms": [shift["spacing_ms"] for shift in shifts],
            "hmm": unseen.score(spectra[heart]),
            "hmm_seen": seen.score(spectra[heart]),
            "st_rule": np.sign(ischemic_uv - control_uv) * past_midpoint_uv,
        }
        rows.append(pd.DataFrame(both_records))
    return pd.concat(rows, ignore_index=True)


def _by_state(values: pd.Series, lead: str) -> pd.DataFrame:
    """Hearts × (control, ischemic)."""
    if lead not in (leads := values.index.unique("lead")):
        raise InputError(f"lead is {lead!r}. Give one of {', '.join(leads)}.")
    return values.xs(lead, level="lead").unstack("state")


def _mean_and_sd_rows(name: str, theirs: pd.Series, ours: pd.Series) -> Iterator[dict[str, Any]]:
    sd = partial(np.std, ddof=1)
    yield {"quantity": f"{name} mean", "published": theirs["value"]} | estimate(np.mean, ours)
    yield {"quantity": f"{name} SD", "published": theirs["sd"]} | estimate(sd, ours)


def _wrapped(delay_ms: pd.Series) -> pd.Series:
    """Shifted by whole periods, to within half a period of zero."""
    return (delay_ms + _PERIOD_MS / 2) % _PERIOD_MS - _PERIOD_MS / 2


def _unwrapped(delays_ms: pd.Series) -> pd.Series:
    """Shifted by whole periods, to within half a period of their circular mean."""
    centre_ms = circmean(delays_ms, low=-_PERIOD_MS / 2, high=_PERIOD_MS / 2)
    return centre_ms + _wrapped(delays_ms - centre_ms)
