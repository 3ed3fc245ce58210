"""From a raw recording to marked waves (lessons 01 and 08).

`prepare` runs every step; the other functions are the steps one at a time.

To read the code, start with `_state.py` and `_prepare.py`. Each step has a module, which opens
with its tuned numbers and where they come from. Durations are for a human heart. After changing
a number, run benchmarks/accuracy.py.

Inside this package a signal is leads × samples, and windows are leads × beats × samples. A share is
a fraction of 1. `rate` is the sampling rate after decimation, which is `fs` / `stride`.
"""

from ecglib.preprocess._hum import mains_hum, remove_hum
from ecglib.preprocess._prepare import Prepared, prepare
from ecglib.preprocess._steps import delineate, detect_beats, normal_beats, remove_baseline
from ecglib.preprocess._wavelet import wavelet_transform

__all__ = [
    "Prepared",
    "delineate",
    "detect_beats",
    "mains_hum",
    "normal_beats",
    "prepare",
    "remove_baseline",
    "remove_hum",
    "wavelet_transform",
]
