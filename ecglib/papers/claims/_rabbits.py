"""The claims of the rabbit paper."""

import pandas as pd

from ecglib._arrays import Array
from ecglib._errors import InputError
from ecglib.papers.claims import _rule as rule
from ecglib.papers.wavelet_hmm import RABBIT_LEADS, accuracy, delay_pairs

CLAIMS = {
    1: "Hidden Markov models of the wavelet magnitude recognise early ischemia.",
    2: "They do better than the ST level.",
    3: "Lead X is the best of the three.",
    4: "In lead X, ischemia makes the phase line at 5 Hz come earlier.",
}


def wavelet_hmm(records: pd.DataFrame) -> pd.DataFrame:
    """The rabbit paper's claims, from `ecglib.papers.wavelet_hmm.records`.

    Whole experiments are resampled, since an experiment's hearts share their training.
    """
    if set(records.index.unique("lead")) != set(RABBIT_LEADS):
        raise InputError("The claims need all three leads. Call records with its default leads.")
    hmm = accuracy(records["hmm"])[list(RABBIT_LEADS)]
    st_rule = accuracy(records["st_rule"])[list(RABBIT_LEADS)]
    earlier = delay_pairs(records, "X")["change"] < 0
    findings = {
        1: rule.assess(_better_than_chance, hmm["X"]),
        2: rule.assess(_better_than_st, hmm, st_rule),
        3: rule.assess(_x_is_best, hmm),
        4: rule.assess(_comes_earlier, earlier.groupby("seed").mean()),
    }
    return rule.claims_table(CLAIMS, findings, f"simulated: {len(earlier)} rabbit hearts")


def _better_than_chance(accuracies: Array) -> rule.Outcome:
    percent = accuracies.mean()
    return percent - 50, f"In lead X, the accuracy on new hearts is {percent:.0f}%."


def _better_than_st(hmm_accuracies: Array, st_accuracies: Array) -> rule.Outcome:
    hmm, st = hmm_accuracies.mean(), st_accuracies.mean()
    evidence = f"Over the three leads, the accuracy is {hmm:.0f}% for the HMM and {st:.0f}% for ST."
    return hmm - st, evidence


def _x_is_best(accuracies: Array) -> rule.Outcome:
    x, y, z = accuracies.mean(axis=0)
    return [x - y, x - z], f"The HMM's accuracy is {x:.0f}% in X, {y:.0f}% in Y and {z:.0f}% in Z."


def _comes_earlier(shares: Array) -> rule.Outcome:
    return shares.mean() - 0.5, f"It comes earlier in {shares.mean():.0%} of hearts."
