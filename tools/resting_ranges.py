"""Write data/published/resting_ranges.csv, which lesson 08 shows beside a student's recording.

python start.py run tools/resting_ranges.py

It needs the PTB records below. If one is missing, the error says how to get it.
"""

import warnings

import numpy as np
import pandas as pd

import ecglib
from ecglib._course import course_folder
from ecglib.datasets import find_record
from ecglib.record import LEADS

#: One record of each of 21 healthy volunteers, as patient/record.
_NAMES = """
    165/s0322lre 174/s0300lre 180/s0490_re 214/s0436_re 229/s0452_re 233/s0457_re 234/s0460_re
    235/s0461_re 236/s0462_re 237/s0465_re 238/s0466_re 239/s0467_re 240/s0468_re 241/s0469_re
    242/s0471_re 243/s0472_re 244/s0473_re 245/s0474_re 246/s0478_re 247/s0479_re 251/s0486_re
"""
RECORDS = _NAMES.split()
INDICES = ["st_uv", "qrs_ms", "up_slope", "down_slope", "phi_r_deg", "phi_u_deg", "phi_d_deg"]
HEADING = f"""\
# The lowest and highest of {len(RECORDS)} healthy people at rest, from tools/resting_ranges.py.
# Each person's value is the median over 10 s. `people` counts those in whom it could be measured.
# Computed from the PTB Diagnostic ECG Database (Bousseljot et al., 1995) on PhysioNet, at 1000 Hz.
"""


def medians(name: str) -> pd.DataFrame:
    record = ecglib.read(find_record(f"ptbdb/patient{name}")).crop(0, 10)
    twelve = record.select([lead.removeprefix("-") for lead in LEADS])
    signal_uv = np.column_stack([twelve.signal_uv, -record.lead("aVR")])
    both = ecglib.Record(signal_uv, record.fs, [*twelve.leads, "-aVR"])
    return ecglib.measure(both).groupby("lead", sort=False)[INDICES].median()


def ranges() -> pd.DataFrame:
    with warnings.catch_warnings(action="ignore", category=ecglib.InputWarning):  # of slight hum
        people = pd.concat(map(medians, RECORDS))
    values = people.melt(var_name="quantity", ignore_index=False).reset_index()
    by_cell = values.groupby(["lead", "quantity"], sort=False)["value"]
    return by_cell.agg(low="min", high="max", people="count").round(1).reset_index()


if __name__ == "__main__":
    path = course_folder("data/published") / "resting_ranges.csv"
    path.write_text(HEADING + ranges().to_csv(index=False, lineterminator="\n"), "utf-8")
