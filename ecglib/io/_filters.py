"""What a file says about the recorder's high-pass filter."""

import math
import re
from collections.abc import Iterable

_NUMBER = r"(?<![\d.,])(\d*[.,]?\d+)"
_BAND = re.compile(rf"{_NUMBER} ?(?:hz)? ?(?:[-–~]|to) ?[\d.,]+ ?k?hz\b", re.IGNORECASE)
_NAMED = re.compile(
    rf"\b(?:hpf?|high.?pass|hochpass|low.?cut)[a-z ()]{{0,20}}[\s:=,;]*{_NUMBER} ?(s\b|sec)?",
    re.IGNORECASE,
)
_ABOUT_FILTERS = re.compile(r"filt|band|pass|low.?cut|\bhpf?\b", re.IGNORECASE)
_NOTCH_HZ = 40  # a band that starts higher is that of a notch filter


def highpass_hz(texts: Iterable[str]) -> float | None:
    """The highest cut-off in texts such as "ECG (.5 - 35 Hz)", "HP:0.1Hz" or "HP:0.3s"."""
    found = []
    for text in texts:
        found += [_number(band[1]) for band in _BAND.finditer(text)]
        for named in _NAMED.finditer(text):
            number, is_time_constant = _number(named[1]), bool(named[2])
            found.append(1 / (2 * math.pi * number) if is_time_constant and number else number)
    return max((hz for hz in found if hz < _NOTCH_HZ), default=None)


def about_filters(lines: Iterable[str]) -> list[str]:
    """The lines of a heading that describe filters. These hold for every channel."""
    return [line for line in lines if _ABOUT_FILTERS.search(line)]


def _number(text: str) -> float:
    return float(text.replace(",", "."))
