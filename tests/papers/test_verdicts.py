"""The rule that gives a published figure its verdict, and how often it errs."""

import numpy as np
import pandas as pd
import pytest

from ecglib import InputError
from ecglib.papers import laplacian_glrt, published, result_table

GROUPS = {"LAD": 25, "RCA": 38, "LCX": 16}
TRANSITIONS = len(laplacian_glrt.TRANSITIONS_S)


def verdicts(*rows, **more):
    table = pd.DataFrame(rows, columns=["published", "ours", "low", "high"])
    return result_table("test", table.assign(quantity="", **more), "real").verdict.tolist()


@pytest.mark.parametrize(
    ("kind", "row", "verdict"),
    [
        ("angle", (174, 176, 175, 177), "reproduced"),  # though the interval misses 174
        ("angle", (54, 94, 45, 142), "inconclusive"),  # though it holds 54
        ("angle", (54, 55, 5, 142), "inconclusive"),  # near, but by luck
        ("angle", (54, 70, 63, 80), "inconclusive"),
        ("angle", (54, 70, 65, 80), "differs"),
        ("size", (-8, -9.9, -12, -8), "reproduced"),
        ("size", (8, 5, 4, 5.9), "differs"),
        ("auc", (0.99, 0.95, 0.9, 1), "reproduced"),
        ("auc", (np.nan, 0.95, 0.9, 1), "not testable: no published value"),
        ("auc", (0.99, 0.95, np.nan, np.nan), "not testable: no estimate"),
    ],
)
def test_a_verdict_follows_the_tolerance(kind, row, verdict):
    assert verdicts(row, kind=kind) == [verdict]


def test_sensitivity_and_specificity_share_a_verdict():
    near, unsure, far = (72, 75, 60, 88), (95, 80, 60, 92), (95, 30, 15, 50)
    rows, detectors = [near, near, near, unsure, near, far, near], [*"aabbcc", None]
    expected = [*np.repeat(["reproduced", "inconclusive", "differs"], 2), "reproduced"]
    assert verdicts(*rows, kind="share", detector=detectors) == expected


def test_a_row_can_be_barred_and_a_kind_must_be_known():
    row = (10, 10, 9, 11)
    assert verdicts(row, row, beats_chance=[True, False]) == ["reproduced", "inconclusive"]
    assert verdicts(row, row, obstacle=["why", None]) == ["not testable: why", "reproduced"]
    with pytest.raises(InputError, match="auc_percent"):
        verdicts(row, kind="speed")


def share_of(verdict, draw, groups, runs=20):
    """Of the rows of the GLRT's Table 1 that get a verdict, over many simulated studies."""
    rng, found = np.random.default_rng(0), []
    for _ in range(runs):
        scores = {
            laplacian_glrt.detector_name(row.artery, row.angle, row.lead): 10
            * draw(rng, groups[row.artery], row)
            for row in published("laplacian_glrt").itertuples()
        }
        table = laplacian_glrt._compare(scores, "real")
        found += list(table.verdict[table.low.notna()])
    assert len(found) == 36 * runs
    return found.count(verdict) / len(found)


def coin_for_each_transition(rng, patients, row):
    """Tuning then picks the luckiest of 15 useless detectors."""
    return rng.random((patients, 2, TRANSITIONS))


def one_coin(rng, patients, row):
    return rng.random((patients, 2, 1)).repeat(TRANSITIONS, axis=2)


def as_good_as_the_paper(rng, patients, row):
    """Controls are uniform. The ROC curve passes the row's Se and Sp, and has about its AUC."""
    se, sp, area = row.se_percent / 100, row.sp_percent / 100, row.auc_percent / 100
    found = rng.uniform(sp, 1, patients) + (sp == 1) * rng.random(patients)
    mean_if_missed = np.clip((area - se * (1 + sp) / 2) / (1 - se) / sp, 0.05, 0.95)
    missed = sp * rng.beta(mean_if_missed / (1 - mean_if_missed), 1, patients)
    occlusions = np.where(rng.random(patients) < se, found, missed)
    return np.column_stack([rng.random(patients), occlusions])[..., None].repeat(TRANSITIONS, 2)


SIZES = pytest.mark.parametrize("groups", [GROUPS, dict.fromkeys(GROUPS, 10)], ids=["79", "30"])


@SIZES
@pytest.mark.parametrize("useless", [one_coin, coin_for_each_transition])
def test_a_useless_detector_is_reproduced_in_at_most_1_row_in_50(useless, groups):
    share = share_of("reproduced", useless, groups)
    print(f"reproduced: {share:.1%}")
    assert share <= 1 / 50


@SIZES
def test_a_detector_as_good_as_the_paper_s_differs_in_at_most_1_row_in_20(groups):
    share = share_of("differs", as_good_as_the_paper, groups)
    print(f"differs: {share:.1%}")
    assert share <= 1 / 20


def test_the_rule_can_still_reproduce_and_differ():
    reproduced = share_of("reproduced", as_good_as_the_paper, GROUPS, runs=10)
    differs = share_of("differs", one_coin, GROUPS, runs=10)
    print(f"reproduced: {reproduced:.1%}, differs: {differs:.1%}")
    assert reproduced > 0.25 and differs > 0.5
