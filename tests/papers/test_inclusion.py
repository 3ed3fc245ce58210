"""The loop paper's inclusion criteria, on signals that each fail one of them."""

import numpy as np
import pytest
import wfdb

from ecglib import Record, read, simulate_patient
from ecglib.datasets import CohortRun, CohortTables, PatientTables, _one_pass
from ecglib.papers import exclusions
from ecglib.preprocess import prepare

HEALTHY = simulate_patient("LAD", 1, control_s=60).control


def reasons(control=HEALTHY, occlusion=HEALTHY, length_s=200):
    rows = (_one_pass.overview(prepare(record)) for record in (control, occlusion))
    run = CohortRun([PatientTables(7, "LAD", 10, 10 + length_s, *rows)], {})
    return exclusions(CohortTables(*[None] * 6, overview=run)).get(7, "")


def changed(signal_uv):
    return Record(signal_uv, HEALTHY.fs, HEALTHY.leads)


def test_a_healthy_patient_stays():
    assert reasons() == reasons(length_s=90) == reasons(length_s=437) == ""


@pytest.mark.parametrize("length_s", [69, 595])
def test_an_occlusion_outside_the_papers_range(length_s):
    assert reasons(length_s=length_s).startswith(f"occlusion of {length_s} s")


def test_width_and_voltage_count_at_rest_only():
    wide = Record(HEALTHY.signal_uv, 600, HEALTHY.leads)
    faint_limbs = changed(HEALTHY.signal_uv * np.r_[[1] * 6, [0.15] * 3])
    assert reasons(wide).startswith("wide QRS") and reasons(faint_limbs) == "low voltage"
    assert reasons(occlusion=wide) == reasons(occlusion=faint_limbs) == ""


def test_signal_loss_counts_in_either_recording():
    one_lead, all_leads = HEALTHY.signal_uv.copy(), HEALTHY.signal_uv.copy()
    one_lead[30_000:, 5] = 0
    all_leads[10_000:45_000] = np.nan
    assert reasons(changed(one_lead)).startswith("a lead loses")
    assert reasons(occlusion=changed(all_leads)).startswith("no normal beat for 3")


@pytest.mark.filterwarnings("ignore::ecglib.InputWarning")
@pytest.mark.parametrize(
    ("name", "reason"), [("109", "irregular"), ("173", "irregular"), ("45", "wide"), ("93", "wide")]
)
def test_real_fibrillation_and_pacing(name, reason, real_data):
    stored = wfdb.rdrecord(str(real_data(f"ludb/data/{name}")), physical=False)
    assert reason in reasons(Record(stored.d_signal, stored.fs, stored.sig_name))


def test_real_ischemia_is_no_abnormal_rhythm_but_ventricular_flutter_is(real_data):
    assert reasons(occlusion=read(real_data("stdb/324"))) == ""
    assert "no normal beat" in reasons(occlusion=read(real_data("mitdb/207")).crop(0, 300))
