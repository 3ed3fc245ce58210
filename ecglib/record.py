"""The Record type, lead names and derived limb leads (every lesson)."""

from collections.abc import Iterable, Mapping
from itertools import combinations
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecglib._errors import InputError

__all__ = ["LEADS", "Record", "add_limb_leads"]

#: The twelve leads in the papers' order, in which neighbouring leads face neighbouring walls.
LEADS = ("V1", "V2", "V3", "V4", "V5", "V6", "aVL", "I", "-aVR", "II", "aVF", "III")

_DIAGNOSTIC_HZ = 0.05  # the highest cut-off that the standards for diagnostic ECGs allow
_SPELLING = {name.lower(): name for name in (*LEADS, "aVR")}

# Every limb lead as a weighted sum of I and II, in order of preference as a source.
_LIMB_WEIGHTS = {
    "I": (1.0, 0.0),
    "II": (0.0, 1.0),
    "III": (-1.0, 1.0),
    "aVL": (1.0, -0.5),
    "-aVR": (0.5, 0.5),
    "aVF": (-0.5, 1.0),
    "aVR": (-0.5, -0.5),
}


class Record:
    """An ECG recording.

    Parameters
    ----------
    signal_uv
        Samples × leads, in µV. NaN marks a gap. One lead may be given as a 1-D array.
    fs
        Sampling rate in Hz.
    leads
        One name per column. Standard leads are respelled (``avr`` becomes ``aVR``) and a
        repeated name gets a suffix (``ECG``, ``ECG_2``).
    highpass_hz
        The cut-off of the recorder's high-pass filter, if known. Above 0.05 Hz it distorts the ST
        segment, and `ecglib.measure` warns.

    Examples
    --------
    >>> Record(np.zeros((1000, 2)), 500, ["ii", "avr"])
    Record(2 s at 500 Hz, leads II, aVR)
    """

    highpass_hz: float | None = None  # the value for a record that an earlier release pickled

    def __init__(
        self,
        signal_uv: ArrayLike,
        fs: float,
        leads: Iterable[str],
        highpass_hz: float | None = None,
    ) -> None:
        self.leads: list[str] = _unique_names(leads)
        self.fs: float = _checked_rate(fs)
        self.signal_uv: NDArray[np.float64] = _checked_signal(signal_uv, len(self.leads))
        self.highpass_hz = _checked_cutoff(highpass_hz)

    def __repr__(self) -> str:
        return f"Record({self.duration_s:g} s at {self.fs:g} Hz, leads {', '.join(self.leads)})"

    @property
    def duration_s(self) -> float:
        """The length of the recording."""
        return len(self.signal_uv) / self.fs

    @property
    def time_s(self) -> NDArray[np.float64]:
        """The time of each sample."""
        return np.arange(len(self.signal_uv), dtype=np.float64) / self.fs

    def lead(self, name: str) -> NDArray[np.float64]:
        """One lead's samples, in µV."""
        return self.signal_uv[:, self._columns([name])[0]]

    def select(self, leads: Iterable[str]) -> "Record":
        """A record of only these leads, in this order."""
        columns = self._columns([leads] if isinstance(leads, str) else leads)
        names = [self.leads[column] for column in columns]
        return Record(self.signal_uv[:, columns], self.fs, names, self.highpass_hz)

    def crop(self, start_s: float, stop_s: float) -> "Record":
        """The part from `start_s` to `stop_s`, or to the end if sooner. Its time starts at 0."""
        if not 0 <= start_s < min(stop_s, self.duration_s):
            raise InputError(
                f"Nothing lies between {start_s:g} and {stop_s:g} s. "
                f"Choose start_s < stop_s within 0 to {self.duration_s:g} s."
            )
        start, stop = round(start_s * self.fs), round(min(stop_s, self.duration_s) * self.fs)
        return Record(self.signal_uv[start:stop], self.fs, self.leads, self.highpass_hz)

    def rename(self, names: Mapping[str, str]) -> "Record":
        """A record with new names for some leads, as in ``record.rename({"MLIII": "III"})``."""
        leads = list(self.leads)
        for column, name in zip(self._columns(names), names.values(), strict=True):
            leads[column] = _respell(name)
        if len(set(leads)) < len(leads):
            raise InputError(f"Renaming gives two leads one name: {leads}. Select one first.")
        return Record(self.signal_uv, self.fs, leads, self.highpass_hz)

    def _columns(self, names: Iterable[str]) -> list[int]:
        wanted = [_respell(name) for name in names]
        if missing := [name for name in wanted if name not in self.leads]:
            raise InputError(
                f"The record has no lead {', '.join(missing)}; it has {', '.join(self.leads)}. "
                "Use a record that has it, or let another lead stand in with record.rename()."
            )
        return [self.leads.index(name) for name in wanted]


def add_limb_leads(record: Record) -> Record:
    """Append the limb leads that are missing and follow from two that are present.

    It derives -aVR, as the papers do; either sign of aVR counts as present.

    Examples
    --------
    >>> add_limb_leads(Record(np.zeros((10, 2)), 500, ["I", "II"])).leads
    ['I', 'II', 'III', 'aVL', '-aVR', 'aVF']
    """
    recipes = limb_recipes(record.leads)
    if not recipes:
        return record
    derived = [
        sum(weight * record.lead(source) for source, weight in recipe.items())
        for recipe in recipes.values()
    ]
    signal_uv = np.column_stack([record.signal_uv, *derived])
    return Record(signal_uv, record.fs, [*record.leads, *recipes], record.highpass_hz)


def limb_recipes(leads: list[str]) -> dict[str, dict[str, float]]:
    """For each missing limb lead, the weights of the two recorded leads it is made from."""
    present = [name for name in _LIMB_WEIGHTS if name in leads]
    pairs = [pair for pair in combinations(present, 2) if set(pair) != {"aVR", "-aVR"}]
    if not pairs:
        return {}
    sources = pairs[0]
    sources_to_i_ii = np.linalg.inv([_LIMB_WEIGHTS[name] for name in sources])
    not_needed = {*present, "aVR"}  # aVR is derived only as -aVR
    if "aVR" in present:
        not_needed.add("-aVR")
    recipes = {}
    for name, weights_of_i_ii in _LIMB_WEIGHTS.items():
        if name not in not_needed:
            weights = np.array(weights_of_i_ii) @ sources_to_i_ii
            recipes[name] = dict(zip(sources, weights.tolist(), strict=True))
    return recipes


def filter_warning(record: Record) -> str | None:
    """Why this record's ST level can't be trusted, if its recorder is known to distort it."""
    if (record.highpass_hz or 0) <= _DIAGNOSTIC_HZ:
        return None
    return (
        f"The recorder's high-pass filter of {record.highpass_hz:.2g} Hz distorts the ST segment. "
        "At 0.5 Hz, a healthy heart can show an ST shift of 100 µV or more. Don't trust ST or T "
        f"here. To measure them, record with the filter at {_DIAGNOSTIC_HZ} Hz or lower."
    )


def _respell(name: str) -> str:
    return _SPELLING.get(str(name).strip().lower(), str(name))


def _unique_names(leads: Iterable[str]) -> list[str]:
    if isinstance(leads, str):
        leads = [leads]
    if not isinstance(leads, Iterable):
        raise InputError(f"leads is {leads!r}. Give one name per column, such as ['I', 'II'].")
    given = [_respell(name) for name in leads]
    names: list[str] = []
    for name in given:
        candidate, count = name, 1
        # A suffix must not take the name that another column was given.
        while candidate in names or (count > 1 and candidate in given):
            count += 1
            candidate = f"{name}_{count}"
        names.append(candidate)
    return names


def _checked_rate(fs: float) -> float:
    try:
        rate = float(fs)
    except (TypeError, ValueError):
        rate = np.nan
    if not 0 < rate < np.inf:
        raise InputError(f"fs is {fs!r}. Give the sampling rate in Hz as a positive number.")
    return rate


def _checked_cutoff(hz: float | None) -> float | None:
    if hz is not None and not (isinstance(hz, Real) and 0 <= hz < np.inf):
        raise InputError(f"highpass_hz is {hz!r}. Give the cut-off in Hz, or None if unknown.")
    return hz


def _checked_signal(signal_uv: ArrayLike, n_leads: int) -> NDArray[np.float64]:
    try:
        if np.iscomplexobj(signal_uv):
            raise TypeError("it is complex")
        if np.ma.isMaskedArray(signal_uv):
            signal_uv = np.ma.filled(np.ma.asarray(signal_uv, dtype=np.float64), np.nan)
        signal = np.asarray(signal_uv, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"signal_uv is not an array of real numbers ({error}). Give samples × leads in µV."
        ) from error
    if signal.ndim == 1:
        signal = signal[:, None]
    if signal.ndim != 2 or signal.size == 0:
        raise InputError(f"signal_uv has shape {signal.shape}. Give samples × leads, not empty.")
    if signal.shape[1] != n_leads:
        remedy = "Transpose it" if len(signal) == n_leads else "Give one name per column"
        raise InputError(
            f"signal_uv has shape {signal.shape}, but leads names {n_leads}. "
            f"{remedy}: it must be samples × leads."
        )
    if np.isinf(signal).any():
        raise InputError("signal_uv holds infinite values. Mark unusable samples with NaN.")
    return signal
