"""The protocol of the loop paper (lesson 03).

Romero et al., "A Vectorial Approach for Evaluation of Depolarization Changes during Acute
Myocardial Ischemia".
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ecglib._arrays import Array
from ecglib._errors import InputError
from ecglib.datasets import CohortTables, RecordCohort, run_cohort
from ecglib.methods.angles import normalize_amplitude
from ecglib.methods.loops import INDEPENDENT_LEADS, dower_loop, loop_slopes
from ecglib.papers._changes import LOOPS, Changes, Tracker, check_tables
from ecglib.papers._estimates import estimate, peak_of_mean
from ecglib.papers._verdicts import published, result_table
from ecglib.preprocess import prepare, remove_hum
from ecglib.record import LEADS, Record

__all__ = [
    *("changes", "compare", "frank_agreement", "gain_factors"),
    *("resting_noise", "resting_results", "results"),
]

_PAPER = "loop_slopes"
SLOPES = {"up_slope": "up slope", "down_slope": "down slope"}
_INDICES = [*SLOPES, "terminal_slope"]
_PAPER_LEADS = ["V1", "V2", "V3", "V5", *LOOPS]
_FRANK_LEADS = ("vx", "vy", "vz")  # as PTB names them
UNTIL_S = 300  # the length of the paper's figures, from which it reads its peaks


def results(
    tables: CohortTables, *, normalize: bool = True, method: str = "fit", everyone: bool = False
) -> pd.DataFrame:
    """The paper's peak relative changes, and the loops' gains over V3, beside a cohort's.

    The arguments and the result are as in `ecglib.papers.qrs_angles.results`. A slope can change in
    either direction, so we average ``|Δ| / σ`` over the patients whose artery is still closed. A
    gain's bootstrap interval draws the same patients for both leads.
    """
    return compare(changes(tables, normalize=normalize, method=method, everyone=everyone))


def changes(
    tables: CohortTables,
    *,
    normalize: bool = True,
    method: str = "fit",
    leads: Sequence[str] = (),
    everyone: bool = False,
) -> Changes:
    """The first half of `results`: every patient's Δ and σ, from which the figures are drawn.

    It covers the three slopes in V1, V2, V3, V5, "VCG", "PCA" and any further `leads`. Take the
    terminal slope from ``normalize=False``: it doesn't scale with R, so normalising adds noise.
    """
    if unknown := [lead for lead in leads if lead not in (*LEADS, *LOOPS)]:
        raise InputError(f"leads holds {unknown}. Give a list of names from {LEADS}.")
    all_leads = list(dict.fromkeys([*_PAPER_LEADS, *leads]))
    return Tracker(_INDICES, all_leads, normalize).changes(tables, method, everyone)


def compare(found: Changes) -> pd.DataFrame:
    """The second half of `results`: average what `changes` found, and judge it."""
    rows = []
    for row in published(_PAPER).itertuples():
        curves = found.curves(row.variable, row.lead).loc[:, :UNTIL_S]
        what = f"{SLOPES[row.variable]} in {row.lead}"
        if row.quantity == "peak_ratio":
            ours = estimate(peak_of_mean, curves)
            about = {"quantity": f"peak |Δ|/σ of {what}", "kind": "size", "beats_chance": True}
        else:
            v3 = found.curves(row.variable, "V3").loc[:, :UNTIL_S]
            ours = estimate(_gain_percent, curves, v3)
            quantity = f"gain of {what} over V3 (%)"
            about = {"quantity": quantity, "kind": "gain", "beats_chance": ours["low"] > 0}
        rows.append({"published": row.value} | about | ours)
    return result_table(_PAPER, pd.DataFrame(rows), found.data)


def gain_factors(found: Changes, *, per_size: bool = True, against: str = "V3") -> pd.DataFrame:
    """Split each loop's gain `against` a lead into more change and less noise, at the last Δ.

    With `per_size`, each lead's Δ and σ are first divided by its resting slope.

    Returns
    -------
    DataFrame
        Indexed by slope, lead and factor ("more change", "less noise" and their product, "gain").
        ``ours`` is the geometric mean over patients, and ``low`` and ``high`` its 95% interval.
    """
    if against not in (leads := list(found.sigma.columns.unique("lead"))):
        raise InputError(f"against is {against!r}. Choose from {leads}.")
    size = found.rest_mean.abs() if per_size else 1
    change, noise = found.final.abs() / size, found.sigma / size
    rows = {}
    for index, name in SLOPES.items():
        for lead in LOOPS:
            more_change = change[index, lead] / change[index, against]
            less_noise = noise[index, against] / noise[index, lead]
            gain = more_change * less_noise
            usable = np.isfinite(gain) & (gain > 0)
            factors = {"more change": more_change, "less noise": less_noise, "gain": gain}
            for factor, values in factors.items():
                rows[name, lead, factor] = estimate(_geometric_mean, values[usable])
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["slope", "lead", "factor"])


def resting_noise(tables: CohortTables, *, normalize: bool = True) -> pd.DataFrame:
    """Each resting record's σ in µV/ms, with a column per (index, lead) as in `changes`."""
    _, sigma = Tracker(_INDICES, _PAPER_LEADS, normalize).at_rest(tables)
    return sigma


def frank_agreement(tables: CohortTables) -> pd.DataFrame:
    """The derived VCG against the measured Frank leads, a row per resting record.

    ``X Y Z`` are the correlations of the signals. ``up_slope`` and ``down_slope`` are the derived
    loop's mean slopes divided by the measured loop's. ``up_slope_sd`` and ``down_slope_sd`` are the
    same ratio for σ. Slopes are normalised. Mains hum is removed, since the two sets of electrodes
    receive different amounts of it. The first call reads the signals again.
    """
    check_tables(tables, RecordCohort, '"resting"')
    run = run_cohort(tables.cohort, _against_frank, n_jobs=1)  # quicker than starting workers
    return pd.concat({one.record: one.table for one in run}, names=["record"]).droplevel(1)


def resting_results(tables: CohortTables, *, normalize: bool = True) -> pd.DataFrame:
    """How the loops' noise compares with V3's, and the derived VCG with the measured one, at rest.

    `tables` is ``measure_cohort(load_cohort("resting"))``. Each row is a ratio, as a geometric
    mean over people. The paper's text has no resting numbers, so no row has a published value.
    The rows for the measured VCG are always normalised.
    """
    sigma, frank = resting_noise(tables, normalize=normalize), frank_agreement(tables)
    ratios = {}
    for index, name in SLOPES.items():
        for lead in LOOPS:
            ratios[f"σ of {name}, {lead} / V3"] = sigma[index, lead] / sigma[index, "V3"]
    down = sigma["down_slope"]
    ratios["σ of down slope, VCG / PCA"] = down["VCG"] / down["PCA"]
    for index, name in SLOPES.items():
        ratios[f"{name}, derived / measured VCG"] = frank[index]
        ratios[f"σ of {name}, derived / measured VCG"] = frank[f"{index}_sd"]
    rows = pd.DataFrame(
        {"quantity": f"resting {what}", "published": np.nan} | estimate(_geometric_mean, ratio)
        for what, ratio in ratios.items()
    )
    return result_table(_PAPER, rows, tables.cohort.label, other_patients=True)


def _against_frank(record: Record) -> pd.DataFrame:
    """One record's row of `frank_agreement`."""
    leads = [*INDEPENDENT_LEADS, *_FRANK_LEADS]
    prepared = prepare(remove_hum(record.select(leads)))
    usable = prepared.select(leads).sound.all(axis=1)
    onsets = pd.DataFrame(prepared.select(INDEPENDENT_LEADS).marks["qrs_on"]).median(axis=1)

    def slopes(loop: Record) -> pd.DataFrame:
        table = loop_slopes(loop, onsets.where(usable))
        table = table.assign(time_s=prepared.beats / record.fs, lead="loop")
        return normalize_amplitude(table)[list(SLOPES)]

    derived, measured = dower_loop(prepared.record), prepared.record.select(_FRANK_LEADS)
    correlations = pd.DataFrame(derived.signal_uv).corrwith(pd.DataFrame(measured.signal_uv))
    derived_slopes, measured_slopes = slopes(derived), slopes(measured)
    means = derived_slopes.mean() / measured_slopes.mean()
    sds = derived_slopes.std() / measured_slopes.std()
    row = pd.concat([correlations.set_axis(derived.leads), means, sds.add_suffix("_sd")])
    return pd.DataFrame([row])


def _gain_percent(curves: Array, v3: Array) -> float:
    peak_in_v3 = peak_of_mean(v3)
    return float(100 * (peak_of_mean(curves) / peak_in_v3 - 1)) if peak_in_v3 > 0 else np.nan


def _geometric_mean(values: Array) -> float:
    return float(np.exp(np.log(values).mean()))
