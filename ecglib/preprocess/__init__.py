"""From a raw recording to marked waves (lesson 01).

`prepare` runs every step; the other functions are the steps one at a time.
"""

from ecglib.preprocess._beats import detect_beats
from ecglib.preprocess._normal import normal_beats
from ecglib.preprocess._prepare import Prepared, delineate, prepare, remove_baseline
from ecglib.preprocess._wavelet import wavelet_transform

__all__ = [
    "Prepared",
    "delineate",
    "detect_beats",
    "normal_beats",
    "prepare",
    "remove_baseline",
    "wavelet_transform",
]
