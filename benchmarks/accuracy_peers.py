"""Two other open libraries, scored as accuracy.py scores ecglib.

python start.py run -m pip install -e ".[peers]"
python start.py run benchmarks/accuracy_peers.py
"""

import pandas as pd
from accuracy import records, score_beats, score_waves
from accuracy_single_lead import sleepecg_beats
from prominence_delineator import ProminenceDelineator

from ecglib import Record
from ecglib.datasets import data_dir

NAMES = {"qrs_on": "R_on", "qrs_off": "R_off", "t_peak": "T", "t_off": "T_off"}


def prominence_waves(record: Record) -> pd.DataFrame:
    peer, leads_mv = ProminenceDelineator(int(record.fs)), record.signal_uv.T / 1000
    cleaned, peaks = list(map(peer.clean_ecg, leads_mv)), list(map(peer.find_rpeaks, leads_mv))
    waves = peer.find_waves_multilead(cleaned, peaks, multilead_correction=True)
    tables = []
    for i, lead in enumerate(record.leads):
        marks = {ours: pd.Series(waves[theirs][i], dtype=float) for ours, theirs in NAMES.items()}
        tables.append(pd.DataFrame(marks).assign(lead=lead))
    return pd.concat(tables)


if __name__ == "__main__":
    mitdb, ludb = (records(data_dir() / name) for name in ("mitdb", "ludb"))
    if not (mitdb and ludb):
        raise SystemExit("Run `python start.py ecglib fetch mitdb` first, and the same for ludb.")
    print("sleepecg", score_beats(mitdb, sleepecg_beats).iloc[:3].round(2).to_string(), sep="\n")
    print("prominence-delineator", score_waves(ludb, prominence_waves).round(2), sep="\n")
