from itertools import combinations

import numpy as np
import pytest

from ecglib import InputError, Record
from ecglib.record import add_limb_leads


def limb_leads():
    one, two = np.random.default_rng(0).normal(size=(2, 50))
    three = two - one
    return {
        "I": one, "II": two, "III": three,
        "aVL": (one - three) / 2, "-aVR": (one + two) / 2, "aVF": (two + three) / 2,
    }  # fmt: skip


def test_names_are_respelled_and_made_unique():
    record = Record(np.zeros((9, 6)), 500, ["avr", "v1", "ECG", "ECG", "ECG_2", "MLIII"])
    assert record.leads == ["aVR", "V1", "ECG", "ECG_3", "ECG_2", "MLIII"]


@pytest.mark.parametrize("pair", list(combinations(limb_leads(), 2)))
def test_any_two_limb_leads_give_the_rest(pair):
    truth = limb_leads()
    record = add_limb_leads(Record(np.column_stack([truth[n] for n in pair]), 500, pair))
    assert sorted(record.leads) == sorted(truth)
    for name, values in truth.items():
        np.testing.assert_allclose(record.lead(name), values, atol=1e-12)


@pytest.mark.parametrize(
    ("given", "added"),
    [(["I", "II", "aVR"], ["III", "aVL", "aVF"]), (["II", "MLIII"], []), (["aVR", "-aVR"], [])],
)
def test_only_missing_and_derivable_leads_are_added(given, added):
    assert add_limb_leads(Record(np.zeros((9, len(given))), 500, given)).leads == given + added


@pytest.mark.parametrize(
    ("signal", "fs", "leads", "message"),
    [
        (np.zeros((2, 99)), 500, ["I", "II"], "Transpose"),
        (np.zeros((99, 2)), 500, ["I"], "one name per column"),
        (np.zeros((99, 1)), 500, None, "one name per column"),
        (np.zeros((0, 1)), 500, ["I"], "not empty"),
        ([0, np.inf], 500, ["I"], "infinite"),
        (["a"], 500, ["I"], "real numbers"),
        ([1j], 500, ["I"], "real numbers"),
        ([0], 0, ["I"], "positive number"),
        ([0], None, ["I"], "positive number"),
    ],
)
def test_bad_input_names_the_remedy(signal, fs, leads, message):
    with pytest.raises(InputError, match=message):
        Record(signal, fs, leads)


def test_crop_select_and_rename():
    record = Record(np.arange(20).reshape(10, 2), 2, ["V4", "MLIII"])
    part = record.crop(1, 3).rename({"MLIII": "III"}).select(["iii"])
    assert part.leads == ["III"]
    assert part.lead("III").tolist() == [5, 7, 9, 11]
    with pytest.raises(InputError, match="no lead III"):
        record.lead("III")
    with pytest.raises(InputError, match="within 0 to 5 s"):
        record.crop(6, 7)
    with pytest.raises(InputError, match="two leads one name"):
        record.rename({"MLIII": "V4"})
