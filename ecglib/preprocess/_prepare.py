"""The steps put together. Read `prepare` first, with `State` beside it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ecglib._arrays import Array, samples
from ecglib.preprocess._baseline import subtract_baseline
from ecglib.preprocess._beats import find_beats
from ecglib.preprocess._bounds import common_bounds, lead_bounds
from ecglib.preprocess._helpers import check_record, fill_gaps
from ecglib.preprocess._hum import warn_of_hum
from ecglib.preprocess._normal import find_normal
from ecglib.preprocess._pacing import cut_sharp_spikes
from ecglib.preprocess._qrs import find_qrs_waves
from ecglib.preprocess._quality import find_faults, find_flat_or_noisy
from ecglib.preprocess._state import REASONS, SOUND, Code, State
from ecglib.preprocess._t_wave import find_t_waves
from ecglib.preprocess._time_scale import HUMAN, find_time_scale
from ecglib.record import Record, limb_recipes

WAVE_MARKS = ("qrs_on", "q", "r", "s", "qrs_off", "t_on", "t_peak", "t_off")

# Our choices: how much of the recording a whole beat needs.
_ROOM_BEFORE_MS = 30  # before the QRS onset, for the PR level
_ROOM_AFTER_MS = 300  # after the QRS end, for the T wave


@dataclass(frozen=True, eq=False, repr=False)
class Prepared:
    """A recording made ready to measure, as `prepare` returns it.

    Attributes
    ----------
    record
        The recording without its baseline and any sharp pacing spikes, and with the derivable
        limb leads added.
    beats
        One sample number per beat.
    normal
        Whether each beat belongs to the dominant rhythm.
    marks
        Beats × leads arrays of sample numbers, NaN where the wave is absent: ``qrs_on q r s
        qrs_off t_on t_peak t_off``, and ``r_start r_stop``, the ends of the R wave. These
        are Q and S, or the lowest samples where there is no Q or S; give them to
        `ecglib.methods.angles.fit_triangles` to get the slopes of `ecglib.measure`. ``t_ref`` is
        where T amplitude is read: ``t_peak``, or where the other leads peak if this one is flat.
    reason
        Beats × leads: why the beat can't be measured in full, or ``""``. The values are
        listed under `ecglib.measure`.
    time_scale
        1 for a person's heart and 0.4 for a rabbit's, as inferred from the signal. Every window
        of the pipeline is this many times its human length. Results are in true time.
    """

    record: Record
    beats: Array
    normal: Array
    marks: dict[str, Array]
    reason: Array
    time_scale: float = HUMAN

    def __repr__(self) -> str:
        heart = "" if self.time_scale == HUMAN else " of a rabbit"
        counts = f"{len(self.beats)} beats{heart}, {self.normal.sum()} normal"
        return f"Prepared({counts}, {self.record})"

    @property
    def sound(self) -> Array:
        """Whether the QRS boundaries, ST level and T wave can be trusted, as beats × leads."""
        return np.isin(self.reason, SOUND)

    def select(self, leads: Sequence[str]) -> "Prepared":
        """Only these leads, in this order, with the same beats and marks."""
        record = self.record.select(leads)
        columns = [self.record.leads.index(lead) for lead in record.leads]
        marks = {name: mark[:, columns] for name, mark in self.marks.items()}
        return replace(self, record=record, marks=marks, reason=self.reason[:, columns])

    def table(self, columns: dict[str, Array]) -> pd.DataFrame:
        """Beats × leads arrays as a table with a row per beat and lead."""
        leads, n = self.record.leads, len(self.beats)
        table = {"beat": np.arange(n).repeat(len(leads)), "lead": np.tile(leads, n)}
        return pd.DataFrame(table | {name: values.ravel() for name, values in columns.items()})


def prepare(record: Record | Prepared) -> Prepared:
    """Find the beats, select the normal ones, remove the baseline and mark the waves (lesson 01).

    These are the signals and marks that `ecglib.measure` uses. Every method takes the result in
    place of the record, so a recording need be prepared only once.

    A rabbit's heart is recognised and measured on its own time scale. A rat's or a mouse's is
    refused. Mains hum that would distort the slopes gets a warning; see `remove_hum`.
    """
    if isinstance(record, Prepared):
        return record
    check_record(record)
    state = initial_state(record)
    warn_of_hum(state.signal, record)
    select_beats(state)
    correct_baseline(state)
    _add_limb_leads(state)
    return mark_waves(state)


def initial_state(record: Record, beats: Array | None = None) -> State:
    """The state that the steps begin with, for given or detected beats."""
    signal = fill_gaps(record)
    time_scale = find_time_scale(signal, record.fs)
    cut_sharp_spikes(signal, record.fs * time_scale)
    if beats is None:
        beats = find_beats(signal, record.fs * time_scale)
    return State(record, signal, time_scale, beats)


def select_beats(state: State) -> None:
    """Decide which beats are usable in each lead, and which are normal."""
    state.faults = find_faults(state)
    state.normal = find_normal(state)


def correct_baseline(state: State) -> None:
    """Remove the baseline. Its knots lie just before the QRS onsets, so find those first."""
    state.onset, state.end, state.unclear = common_bounds(state)
    subtract_baseline(state)


def _add_limb_leads(state: State) -> None:
    """Derive the missing limb leads. Each inherits the faults of its two sources."""
    signals, faults = [], []
    for name, recipe in limb_recipes(state.raw.leads).items():
        a, b = (state.raw.leads.index(source) for source in recipe)
        weight_a, weight_b = recipe.values()
        lead = weight_a * state.signal[a] + weight_b * state.signal[b]
        codes = [state.faults[a], state.faults[b], find_flat_or_noisy(lead, state)]
        signals.append(lead)
        faults.append(np.select([code != Code.NONE for code in codes], codes))  # the first fault
        state.derived[name] = [a, b]
    if signals:
        state.signal = np.vstack([state.signal, *signals])
        state.faults = np.vstack([state.faults, *faults])


def mark_waves(state: State) -> Prepared:
    """Mark each lead's waves, and give a reason wherever a beat can't be measured in full."""
    state.qrs_on, state.qrs_off, state.spike_end = lead_bounds(state)
    marks, r_codes = find_qrs_waves(state)
    marks |= find_t_waves(state)
    marks["qrs_on"] = state.qrs_on
    marks["t_on"] = np.maximum(marks["t_on"], state.qrs_off)
    marks["qrs_off"] = np.where(state.unclear & state.normal, np.nan, state.qrs_off)
    for name, mark in marks.items():
        in_record = (mark >= 0) & (mark < state.length)
        marks[name] = np.where(state.usable & in_record, mark, np.nan)

    cut_off = state.onset < samples(_ROOM_BEFORE_MS, state.fs)
    cut_off |= state.end + samples(_ROOM_AFTER_MS, state.fs) >= state.length
    edge = cut_off | np.isnan(marks["t_ref"])
    code = np.select(  # the first condition that holds gives the code below it
        [~state.usable, edge, ~state.normal, state.unclear],
        [state.faults, Code.EDGE, Code.ECTOPIC, Code.UNCLEAR_END],
        default=r_codes,
    )
    reason = np.array([REASONS[member] for member in Code], dtype=object)[code.T]
    marks = {name: marks[name].T for name in (*WAVE_MARKS, "r_start", "r_stop", "t_ref")}
    return Prepared(state.to_record(), state.beats, state.normal, marks, reason, state.time_scale)
