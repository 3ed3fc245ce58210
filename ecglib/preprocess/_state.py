"""What the steps know about a recording, and the masks that follow from it."""

from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from ecglib._arrays import Array
from ecglib.record import Record


class Code(IntEnum):
    """Why a beat can't be measured in full in a lead. Where several hold, the first is given."""

    NONE, GAP, FLAT, SATURATED, NOISE = range(5)  # GAP to NOISE are the faults of a signal
    EDGE, ECTOPIC, UNCLEAR_END, R_CHANGED, QS, NO_TRIANGLE = range(5, 11)


REASONS = {
    Code.NONE: "",
    Code.GAP: "gap",
    Code.FLAT: "flat",
    Code.SATURATED: "saturated",
    Code.NOISE: "noise",
    Code.EDGE: "edge",
    Code.ECTOPIC: "ectopic",
    Code.UNCLEAR_END: "unclear QRS end",
    Code.R_CHANGED: "R wave changed",
    Code.QS: "QS complex",
    Code.NO_TRIANGLE: "no triangle",
}
#: With these reasons a beat is sound. Its ST level, T wave and QRS duration can be measured.
SOUND = [REASONS[code] for code in (Code.NONE, Code.R_CHANGED, Code.QS, Code.NO_TRIANGLE)]


@dataclass(eq=False, repr=False)
class State:
    """A recording on its way through `prepare`. Every step reads it, and some add to it.

    Leads come first in its arrays, and times are sample numbers.
    """

    raw: Record  # as it was given; never changed
    signal: Array  # leads × samples: a copy with its gaps filled; a later step removes its baseline
    time_scale: float  # how long this heart's waves last, relative to a person's
    beats: Array  # per beat

    # The steps fill these in, in this order.
    faults: Array = field(init=False)  # leads × beats: NONE, GAP, FLAT, SATURATED or NOISE
    normal: Array = field(init=False)  # per beat: whether it belongs to the dominant rhythm
    onset: Array = field(init=False)  # per beat: where the QRS begins in all leads together
    end: Array = field(init=False)  # per beat: where the QRS ends in all leads together
    unclear: Array = field(init=False)  # per beat: whether `end` can't be trusted
    derived: dict[str, list[int]] = field(default_factory=dict)  # added lead: its sources' rows
    qrs_on: Array = field(init=False)  # leads × beats: where the QRS begins in each lead
    qrs_off: Array = field(init=False)  # leads × beats: where the QRS ends in each lead
    spike_end: Array = field(init=False)  # per beat: where a pacing spike ends, or 0 if it has none

    @property
    def fs(self) -> float:
        """The rate that the steps assume. For a rabbit it is lower than the true one, `raw.fs`."""
        return self.raw.fs * self.time_scale

    @property
    def length(self) -> int:
        return len(self.raw.signal_uv)

    @property
    def usable(self) -> Array:
        """Leads × beats: the lead shows the beat without a fault, so it gets marks."""
        return np.asarray(self.faults == Code.NONE)

    @property
    def good(self) -> Array:
        """Leads × beats: usable and normal. The baseline, averages and R's timing use these."""
        return self.usable & self.normal

    @property
    def voters(self) -> Array:
        """Leads × beats: usable and recorded. A derived lead adds no evidence to a vote."""
        recorded = np.arange(len(self.faults)) < len(self.raw.leads)
        return self.usable & recorded[:, None]

    def to_record(self) -> Record:
        """The signal with NaN in its gaps again. No filter can run on it after this."""
        gaps = np.isnan(self.raw.signal_uv).T
        if gaps.any():
            inherited = [gaps[sources].any(axis=0) for sources in self.derived.values()]
            self.signal[np.vstack([gaps, *inherited])] = np.nan
        leads = [*self.raw.leads, *self.derived]
        return Record(self.signal.T, self.raw.fs, leads, self.raw.highpass_hz)
