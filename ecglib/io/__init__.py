"""Files in, Record out."""

from pathlib import Path

import numpy as np

from ecglib.io._names import lead_name, uv_per, why_not_ecg
from ecglib.io._wfdb import read_wfdb
from ecglib.record import Record

__all__ = ["read"]


def read(path: str | Path, fs: None = None, leads: None = None, units: None = None) -> Record:
    """Read a WFDB record, named with or without its extension."""
    path = Path(path)
    raw = read_wfdb(path.with_suffix(".hea"))
    kept = [c for c in raw.channels if not why_not_ecg(c.name, c.unit)]
    signal_uv = np.column_stack([c.values * (uv_per(c.unit) or np.nan) for c in kept])
    return Record(signal_uv, kept[0].fs or np.nan, [lead_name(c.name or "ECG") for c in kept])
