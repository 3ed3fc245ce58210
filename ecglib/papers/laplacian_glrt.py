"""The protocol of the GLRT paper (lesson 04).

Romero, Martínez, Laguna and Pueyo, "Detection of Acute Ischemia Episodes from QRS Angles Changes
Using a Laplacian Noise Model". A *detector* is a row of its Table 1: an artery's patients, an
index and a lead.
"""

from collections.abc import Iterable
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from ecglib._arrays import Array
from ecglib._errors import InputError
from ecglib.datasets import CohortTables, cached_each
from ecglib.evaluation import auc, patient_folds
from ecglib.methods.glrt import laplacian_sigma, to_1hz
from ecglib.methods.glrt_sweep import peak_statistics
from ecglib.papers._estimates import NO_ESTIMATE, Estimate, auc_estimate, in_percent, share_estimate
from ecglib.papers._inclusion import excluded_patients
from ecglib.papers._verdicts import published, result_table

__all__ = ["DELTAS", "TRANSITIONS_S", "merit", "peaks", "readings", "results", "scores", "table_1"]

_PAPER = "laplacian_glrt"
_ANGLE_NAMES = {"phi_u_deg": "φU", "phi_d_deg": "φD"}

# All from the paper's section 2.4.3, except the spacing of δ, which is our choice.
_WINDOW_S = 70
TRANSITIONS_S = tuple(range(2, 61, 4))
DELTAS = np.geomspace(0.01, 40, 120)

_FOLDS = 5  # our choice; the paper tunes and tests on the same patients
_CHANCE_P = 0.01  # our choice; it is strict because tuning makes the test easier to pass
_BATCH = 80  # the cases that one worker takes at a time; a case is one detector in one patient

# The columns of Table 1. Each has a label, and a kind of tolerance.
_TABLE_1 = {
    "auc_percent": ("AUC (%)", "auc_percent"),
    "se_percent": ("sensitivity (%)", "share"),
    "sp_percent": ("specificity (%)", "share"),
    "transition_s": ("best T (s)", "other"),
    "delta": ("best δ", "other"),
}
_HELD_OUT = ["held_out_se", "held_out_sp"]


def results(
    tables: CohortTables,
    *,
    reading: str = "equation",
    steady: bool = False,
    exact: bool = True,
    whole_file: bool = False,
    everyone: bool = False,
) -> pd.DataFrame:
    """The paper's Table 1 beside a cohort's. As in the paper, all patients are used for tuning.

    Parameters
    ----------
    tables
        From `ecglib.datasets.measure_cohort`, for the simulated cohort or STAFF III.
    reading
        What the threshold δσD is compared with; see `scores`.
    steady
        Use our steady angles in place of the paper's; see `ecglib.measure`.
    exact
        Use the exact fit in place of the paper's iteration; see `ecglib.glrt`.
    whole_file
        Search the whole occlusion recording, so that the balloon's release counts too. The paper
        is ambiguous: its section 2.1 ends the recording at deflation, and 2.4 searches all of it.
    everyone
        Keep the patients whom the inclusion criteria leave out; see `ecglib.papers.exclusions`.

    Returns
    -------
    DataFrame
        As from `ecglib.papers.result_table`: the AUC, Se, Sp, T and δ of each detector. T and δ
        get no interval, since many settings score almost alike. Se and Sp share a verdict. Tuning
        raises even a useless detector's scores, so a row is reproduced only if its detector is also
        better than chance on patients held out of the tuning.

    Notes
    -----
    The defaults are the paper's equations as printed, scored while the artery is closed: an alarm
    at the release would come too late. `readings` shows how much these choices matter.
    """
    found = peaks(tables, steady=steady, exact=exact, whole_file=whole_file)
    included = found[~found["patient"].isin(excluded_patients(tables, everyone))]
    return _compare(scores(included, reading), tables.cohort.label)


def readings(tables: CohortTables, *, everyone: bool = False) -> pd.DataFrame:
    """Table 1's means over its detectors, for each way in which the paper can be read.

    Returns
    -------
    DataFrame
        Indexed by the arguments ``steady whole_file reading`` of `results`, the defaults first.
        The columns are the AUC, Se and Sp of `table_1`, then each artery's mean AUC.
    """
    shares = ["auc_percent", "se_percent", "sp_percent", *_HELD_OUT]
    rows = {}
    for steady, whole_file in product([False, True], repeat=2):
        found = peaks(tables, steady=steady, whole_file=whole_file)
        included = found[~found["patient"].isin(excluded_patients(tables, everyone))]
        for reading in ("equation", "area"):
            table = table_1(scores(included, reading))
            arteries = [name.split(",")[0] for name in table.index]
            by_artery = table["auc_percent"].groupby(arteries).mean().reindex(["LAD", "RCA", "LCX"])
            rows[steady, whole_file, reading] = pd.concat([table[shares].mean(), by_artery])
    return pd.DataFrame(rows, dtype=float).T.rename_axis(["steady", "whole_file", "reading"])


def peaks(
    tables: CohortTables,
    detectors: Iterable[tuple[str, str, str]] | None = None,
    transitions_s: Iterable[int] = TRANSITIONS_S,
    *,
    steady: bool = False,
    exact: bool = True,
    whole_file: bool = False,
) -> pd.DataFrame:
    """Each recording's highest statistic. This is the slow part of `results`, and is cached.

    `detectors` are (artery, index, lead), such as ``("LAD", "st_uv", "V3")``; by default Table 1's.
    It covers all patients, whether or not they meet the inclusion criteria.

    Returns
    -------
    DataFrame
        ``detector patient transition_s sigma control occlusion``. A patient whose control has no
        whole window or no noise is left out. Without `whole_file`, only the occlusion's windows
        that end between inflation and deflation count. With no window, the peak is 0.
    """
    if detectors is None:
        detectors = published(_PAPER)[["artery", "angle", "lead"]].itertuples(index=False)
    run = tables.steady if steady else tables.beats
    cases = []
    for (artery, index, lead), one in product(detectors, run):
        if one.artery == artery:
            start_s, stop_s = (0, np.inf) if whole_file else (one.inflation_s, one.deflation_s)
            control = _times_and_values(one.control, index, lead)
            occlusion = _times_and_values(one.occlusion, index, lead, stop_s)
            name = detector_name(artery, index, lead)
            cases.append((name, one.patient, control, occlusion, start_s))
    firsts = range(0, max(len(cases), 1), _BATCH)  # with no case, an empty batch gives the columns
    calls = [(cases[first : first + _BATCH],) for first in firsts]
    found = cached_each(_peaks_of_batch, calls, transitions_s=list(transitions_s), exact=exact)
    return pd.concat(found, ignore_index=True)


def scores(peaks: pd.DataFrame, reading: str = "equation") -> dict[str, Array]:
    """The δ below which each recording gives an alarm, for detectors with two patients or more.

    The paper's threshold is δσD. With the `reading` ``"equation"`` it is compared with Eq. 10,
    which has no unit, so δ is in 1/°. With ``"area"`` it is compared with how much the step
    lowers the fit's absolute error, in degrees, as section 2.4.2 describes; δ then has no unit.

    Returns
    -------
    dict
        For each detector's name, an array of patients × (control, occlusion) × transitions.
    """
    divisors = {"equation": peaks["sigma"], "area": np.sqrt(2)}
    if reading not in divisors:
        raise InputError(f"reading is {reading!r}. Choose from {list(divisors)}.")
    deltas = peaks[["control", "occlusion"]].div(divisors[reading] * _WINDOW_S, axis=0)
    found = {}
    for name, group in peaks.groupby("detector", sort=False):
        if (patients := group["patient"].nunique()) >= 2:
            by_patient = deltas.loc[group.index].to_numpy().reshape(patients, -1, 2)
            found[str(name)] = by_patient.swapaxes(1, 2)
    return found


def merit(score: Array) -> Array:
    """The mean of Se and Sp of one detector's `scores`, as transitions × `DELTAS`."""
    false_alarms, hits = (score[..., None] > DELTAS).sum(axis=0)
    return (hits + len(score) - false_alarms) / (2 * len(score))


def table_1(scores: dict[str, Array]) -> pd.DataFrame:
    """Tune each detector of `scores` over `TRANSITIONS_S` and `DELTAS`, for the highest Se + Sp.

    Returns
    -------
    DataFrame
        A row per detector: ``patients se_percent sp_percent transition_s delta auc_percent``, and
        ``held_out_se held_out_sp``, for which each patient's T and δ were tuned on others.
    """
    columns = ["patients", "se_percent", "sp_percent", "transition_s", "delta", "auc_percent"]
    rows = []
    for score in scores.values():
        if score.shape[2] != len(TRANSITIONS_S):
            raise InputError("Table 1 tunes T. Call peaks with its default transitions_s.")
        best_t, delta = _tune(score)
        at_best_t = score[:, :, best_t]
        se, sp = 100 * _se_and_sp(at_best_t > delta)
        area = 100 * auc(*at_best_t.T)
        held_out = 100 * _se_and_sp(_held_out_alarms(score))
        rows.append((len(score), se, sp, TRANSITIONS_S[best_t], delta, area, *held_out))
    return pd.DataFrame(rows, list(scores), columns + _HELD_OUT)


def detector_name(artery: str, index: str, lead: str) -> str:
    return f"{artery}, {_ANGLE_NAMES.get(index, index)} in {lead}"


def _times_and_values(table: pd.DataFrame, index: str, lead: str, stop_s: float = np.inf) -> Array:
    if index not in table:
        raise InputError(f"No index is named {index!r}. The tables have {list(table.columns)}.")
    time_s, values = table["time_s"].to_numpy(float), table[index].to_numpy(float)
    rows = (np.asarray(table["lead"].array) == lead) & (time_s <= stop_s)
    return np.array([time_s[rows], values[rows]])


def _peaks_of_batch(cases: list[Any], transitions_s: list[int], exact: bool) -> pd.DataFrame:
    """The rows of `peaks` for one batch of cases."""
    rows, series, sigmas = [], [], []
    for detector, patient, control, occlusion, start_s in cases:
        _, at_rest = to_1hz(*control)
        seconds, occluded = to_1hz(*occlusion)
        first_s = start_s - (_WINDOW_S - 1)  # the start of the window that ends at start_s
        sigma = laplacian_sigma(at_rest)
        series += [at_rest, occluded[seconds >= first_s]]
        sigmas += [sigma, sigma]
        rows += [(detector, patient, transition_s, sigma) for transition_s in transitions_s]
    highest = peak_statistics(series, sigmas, transitions_s, window_s=_WINDOW_S, exact=exact)
    table = pd.DataFrame(rows, columns=["detector", "patient", "transition_s", "sigma"])
    table = table.assign(control=highest[0::2].ravel(), occlusion=highest[1::2].ravel())
    return table.dropna(subset="control", ignore_index=True).fillna({"occlusion": 0})


def _tune(score: Array) -> tuple[int, float]:
    """The best T's position in `TRANSITIONS_S`, and the best δ.

    If several settings are equally good, take the T that has most of them, and its middle δ.
    """
    merits = merit(score)
    is_best = merits == merits.max()
    best_t = int(is_best.sum(axis=1).argmax())
    deltas = DELTAS[is_best[best_t]]
    return best_t, deltas[len(deltas) // 2]


def _held_out_alarms(score: Array) -> Array:
    """Patients × (control, occlusion): whether there is an alarm, with T and δ tuned on others."""
    folds = patient_folds(np.zeros(len(score)), folds=min(_FOLDS, len(score)))
    alarms = np.empty((len(score), 2), bool)
    for fold in np.unique(folds):
        best_t, delta = _tune(score[folds != fold])
        alarms[folds == fold] = score[folds == fold, :, best_t] > delta
    return alarms


def _se_and_sp(alarms: Array) -> Array:
    in_controls, in_occlusions = alarms.mean(axis=0)
    return np.array([in_occlusions, 1 - in_controls])


def _compare(scores: dict[str, Array], data: str) -> pd.DataFrame:
    tuned = table_1(scores)
    rows = []
    for _, theirs in published(_PAPER).iterrows():
        name = detector_name(theirs["artery"], theirs["angle"], theirs["lead"])
        ours = _with_intervals(scores[name], tuned.loc[name]) if name in scores else {}
        beats_chance = name in scores and _beats_chance(tuned.loc[name])
        for column, (label, kind) in _TABLE_1.items():
            row = {"quantity": f"{name}: {label}", "published": theirs[column], "kind": kind}
            row["detector"] = name if kind == "share" else None  # Se and Sp share a verdict
            row["beats_chance"] = beats_chance
            rows.append(row | ours.get(column, NO_ESTIMATE))
    return result_table(_PAPER, pd.DataFrame(rows), data)


def _with_intervals(score: Array, tuned: pd.Series) -> dict[str, Estimate]:
    """One detector's row of `table_1`, with intervals at the tuned T and δ."""
    at_best_t = score[:, :, TRANSITIONS_S.index(tuned["transition_s"])]
    se, sp = _se_and_sp(at_best_t > tuned["delta"])
    return {
        "auc_percent": in_percent(auc_estimate(at_best_t)),
        "se_percent": in_percent(share_estimate(se, len(score))),
        "sp_percent": in_percent(share_estimate(sp, len(score))),
        "transition_s": {"ours": tuned["transition_s"]},
        "delta": {"ours": tuned["delta"]},
    }


def _beats_chance(tuned: pd.Series) -> bool:
    """Whether more held-out recordings are classified correctly than random guesses would be."""
    patients = int(tuned["patients"])
    correct = round(patients * tuned[_HELD_OUT].sum() / 100)
    return bool(stats.binomtest(correct, 2 * patients, alternative="greater").pvalue < _CHANCE_P)
