"""STAFF III as a cohort: each patient's cath-lab baseline and first balloon inflation."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ecglib._errors import InputError
from ecglib.datasets._cohort import Cohort, exclusion_table, file_identity
from ecglib.datasets._folders import MissingData, database_dir, how_to_fetch
from ecglib.datasets._one_pass import FACING_LEADS, measure_cohort
from ecglib.datasets._staffiii_sheet import SHEET, Pair, read_sheet
from ecglib.record import Record

# record: (the inflation's length as annotated, and as the signal shows it), in seconds
_ERRATA = {"014c": (375, 275)}
# Our choices, for picking an example patient.
_LATE_S = 30  # the end of the inflation, which is compared with the control
_FEWEST_BEATS = 10
_FLIP_DEG = 45


@dataclass(frozen=True)
class Patient:
    """A real patient. Times count from the start of the occlusion recording."""

    control: Record
    occlusion: Record
    inflation_s: float
    deflation_s: float
    artery: str


@dataclass(frozen=True)
class _Recording:
    header: Path
    n_samples: int

    def load(self) -> Record:
        import wfdb

        # Not ecglib.read, which refuses a record that is shorter than its header says.
        record = wfdb.rdrecord(str(self.header.with_suffix("")), sampto=self.n_samples)
        return Record(1000 * record.p_signal, record.fs, record.sig_name)

    def identity(self) -> object:
        return [file_identity(self.header), self.n_samples]


@dataclass(frozen=True)
class _Baseline:
    """It is examined only when loaded, so that a damaged one can't exclude its patient."""

    record: Path

    def load(self) -> Record:
        n_samples, _ = _length(self.record, [])
        return _Recording(self.record.with_suffix(".hea"), n_samples).load()

    def identity(self) -> object:
        return file_identity(self.record.with_suffix(".hea"))


@dataclass(frozen=True)
class _Files:
    control: _Recording
    occlusion: _Recording
    inflation_s: float
    deflation_s: float
    artery: str

    def load(self) -> Patient:
        records = self.control.load(), self.occlusion.load()
        return Patient(*records, self.inflation_s, self.deflation_s, self.artery)

    def identity(self) -> object:
        return [self.control.identity(), self.occlusion.identity()]


def staffiii_cohort() -> Cohort:
    folder = database_dir("staffiii")
    remedy = how_to_fetch("staffiii")
    remedy += ' For only a few, add patients=[...] or --patients. Until then, use "simulated".'
    if not (folder / SHEET).is_file():
        raise MissingData(f"STAFF III is not on this computer yet. {remedy}")
    pairs, excluded = read_sheet(folder)
    sources, rows = {}, {}
    for patient, pair in pairs.items():
        needed = [file for file in pair.files if not file.endswith(".event")]
        if not all((folder / file).is_file() for file in needed):
            excluded[patient] = "not downloaded"
            continue
        try:
            source, notes = _examine(folder / "data", pair)
        except Exception as error:  # wfdb has no error type of its own for a damaged file
            damaged = "" if isinstance(error, InputError) else "a file is damaged: "
            excluded[patient] = f"{damaged}{error}"
            continue
        sources[patient] = source
        times_s = source.inflation_s, source.deflation_s
        rows[patient] = [pair.artery, *times_s, pair.control, pair.occlusion, "; ".join(notes)]
    if not rows:
        reasons = "; ".join(dict.fromkeys(excluded[patient] for patient in pairs))
        raise MissingData(f"No patient of STAFF III can be used yet ({reasons}). {remedy}")
    columns = ["artery", "inflation_s", "deflation_s", "control", "occlusion", "note"]
    patients = pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("patient")
    baselines = {
        patient: _Baseline(folder / "data" / pair.baseline)
        for patient, pair in pairs.items()
        if pair.baseline and all((folder / file).is_file() for file in pair.baseline_files)
    }
    left_out = exclusion_table(excluded)
    return Cohort("staffiii", patients, left_out, sources, {}, _responses, baselines)


def _responses(cohort: Cohort) -> pd.Series:
    """How cleanly each patient's φU flips: its move over its spread, or 0 if it doesn't flip."""
    found = pd.Series(0.0, cohort.patients.index)
    try:
        run = measure_cohort(cohort).beats
    except InputError:  # nobody could be measured, so nobody is known to respond
        return found
    for one in run:
        lead = FACING_LEADS[one.artery]
        late = one.occlusion["time_s"].between(one.deflation_s - _LATE_S, one.deflation_s)
        rest = one.control.loc[one.control["lead"] == lead, "phi_u_deg"].dropna()
        occluded = one.occlusion.loc[late & (one.occlusion["lead"] == lead), "phi_u_deg"].dropna()
        if min(len(rest), len(occluded)) < _FEWEST_BEATS:
            continue
        move = abs(occluded.median() - rest.median())
        spread = rest.std() + occluded.std()
        if move > max(_FLIP_DEG, spread):
            found[one.patient] = move / (spread + 1)  # adding 1° avoids a division by zero
    return found


def _examine(folder: Path, pair: Pair) -> tuple[_Files, list[str]]:
    """Find a patient's times and how much of each record to read, without reading a signal."""
    notes: list[str] = []
    n_control, _ = _length(folder / pair.control, notes)
    n_samples, fs = _length(folder / pair.occlusion, notes)
    inflation_s, deflation_s, next_inflation_s = _times(folder, pair, fs, notes)
    if next_inflation_s is not None:  # stop there: what follows is ischemia, not recovery
        n_samples = min(n_samples, round(next_inflation_s * fs))
    end_s = n_samples / fs
    # The times are whole seconds, so a record that stops at deflation may fall just short of it.
    if not inflation_s < min(deflation_s, end_s) or deflation_s > end_s + 1:
        raise InputError(
            f"the inflation, {inflation_s:g} to {deflation_s:g} s, "
            f"doesn't fit the {end_s:g} s of {pair.occlusion}"
        )
    control = _Recording(folder / f"{pair.control}.hea", n_control)
    occlusion = _Recording(folder / f"{pair.occlusion}.hea", n_samples)
    return _Files(control, occlusion, inflation_s, min(deflation_s, end_s), pair.artery), notes


def _length(record: Path, notes: list[str]) -> tuple[int, float]:
    """The samples that a record really holds, and their rate."""
    import wfdb

    head = wfdb.rdheader(str(record))
    if set(head.fmt) != {"16"} or set(head.units) != {"mV"}:
        raise InputError(f"the header of {record.name} is not STAFF III's")
    n_bytes = record.with_suffix(".dat").stat().st_size - (head.byte_offset[0] or 0)
    held = n_bytes // (2 * head.n_sig)
    if held <= 0:
        raise InputError(f"{record.name}.dat is empty")
    if held < head.sig_len:
        notes.append(f"{record.name} holds {held} of its {head.sig_len} samples")
    return min(held, head.sig_len), head.fs


def _times(
    folder: Path, pair: Pair, fs: float, notes: list[str]
) -> tuple[float, float, float | None]:
    """The first inflation, its deflation, and the next inflation in the same record."""
    inflations, deflations = _balloon_marks(folder / pair.occlusion, fs)
    if inflations and deflations and deflations[-1] > inflations[0]:
        start = inflations[0]
        stop = next(time for time in deflations if time > start)
        following = next((time for time in inflations if time >= stop), None)
    elif pair.times_s:
        start, stop = pair.times_s
        following = pair.next_inflation_s
        notes.append("times are the spreadsheet's, as no .event file gives them")
    else:
        raise InputError("neither an .event file nor the spreadsheet gives the inflation's times")
    annotated_s, true_s = _ERRATA.get(pair.occlusion, (np.nan, np.nan))
    if abs(stop - start - annotated_s) <= 1:
        stop = start + true_s
        notes.append(f"the inflation is annotated as {annotated_s} s, but lasts {true_s} s")
    return start, stop, following


def _balloon_marks(record: Path, fs: float) -> tuple[list[float], list[float]]:
    import wfdb

    if not record.with_suffix(".event").is_file():
        return [], []
    events = wfdb.rdann(str(record), "event")
    # Inflations are marked one sample late. Without rounding, 0 s would be read as 0.001 s.
    marks = [
        (round(int(sample) / fs, 2), note.strip("\0 ").lower())
        for sample, note in zip(events.sample, events.aux_note, strict=True)
    ]
    return (
        [time for time, note in marks if note == "balloon inflation"],
        [time for time, note in marks if note == "balloon deflation"],
    )
