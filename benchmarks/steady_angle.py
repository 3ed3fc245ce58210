"""What `measure(steady=True)` does to φU: its noise at rest, and the time of a real flip.

    python start.py run benchmarks/steady_angle.py

It needs `python start.py ecglib fetch resting` and the starter records.
"""

import pandas as pd
from scipy.signal import resample_poly

import ecglib
from ecglib.datasets import find_record, load_cohort
from ecglib.preprocess import prepare

LEADS = ["I", "II", "V3", "V6"]
MIN_BEATS = 10  # a lead with fewer is mostly QS complexes, and is left out
WAYS = {"paper": False, "steady": True}
SPELLS_S = [(480, 680), (1300, 1500)]  # from rest to near each peak of ST in stdb/324
FLIP_BEATS = 9  # a flip is the moment when the median of the last beats falls under 90°


def at_each_rate(record: ecglib.Record) -> dict[str, ecglib.Record]:
    signal_uv, leads = record.signal_uv, record.leads
    return {
        "1000 Hz": record,
        "500 Hz, resampled": ecglib.Record(resample_poly(signal_uv, 1, 2), 500, leads),
        "500 Hz, every second sample": ecglib.Record(signal_uv[::2], 500, leads),
    }


def resting_sd() -> pd.DataFrame:
    """The SD of φU in degrees, a row per rate, way and record."""
    cohort, rows = load_cohort("resting"), {}
    for name in cohort.records.index:
        for rate, record in at_each_rate(cohort.load(name)).items():
            prepared = prepare(record).select(LEADS)
            for way, steady in WAYS.items():
                table = ecglib.measure(prepared, steady=steady)
                angles = table.groupby("lead")["phi_u_deg"]
                rows[rate, way, name] = angles.std().where(angles.count() >= MIN_BEATS)[LEADS]
    return pd.DataFrame(rows).T.rename_axis(["rate", "way", "record"])


def flips() -> pd.DataFrame:
    prepared, rows = prepare(ecglib.read(find_record("stdb/324"))).select(["ECG"]), {}
    for way, steady in WAYS.items():
        angle = ecglib.measure(prepared, steady=steady).set_index("time_s")["phi_u_deg"].dropna()
        flipped = angle.rolling(FLIP_BEATS).median() < 90
        for spell, (start_s, stop_s) in enumerate(SPELLS_S, start=1):
            rows[spell, way] = {
                "before_deg": angle.loc[start_s - 400 : start_s].median(),
                "last_40_s_deg": angle.loc[stop_s - 40 : stop_s].median(),
                "flip_s": flipped[flipped].loc[start_s:stop_s].index.min(),
            }
    return pd.DataFrame(rows).T.rename_axis(["spell", "way"]).sort_index()


if __name__ == "__main__":
    by_way = resting_sd().groupby(["rate", "way"])
    print(by_way.agg(["count", "median", "mean", "max"]).round(1).to_string(), end="\n\n")
    print(flips().round(1).to_string())
