"""Which of a file's channels are the ECG, and what they are called."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from itertools import compress

import numpy as np

from ecglib._errors import InputError
from ecglib.io._names import (
    is_count,
    is_ecg,
    is_lead,
    lead_name,
    standard_name,
    uv_per,
    why_not_ecg,
)
from ecglib.io._raw import Channel, Raw
from ecglib.io._shape import judge_shapes
from ecglib.record import Record

_LOOK = "Beats may be false: plot the signals, check the rate, and choose the ECG with leads=."


def choose_channels(raw: Raw, leads: list[str] | None, fs: float | None) -> list[Channel]:
    """The record's channels under their final names. The others are noted in `raw.set_aside`."""
    named = [replace(c, name=lead_name(c.name or "") or None) for c in raw.channels]
    channels = dict(zip(_labels(named), named, strict=True))
    reasons = {k: why for k, c in channels.items() if (why := why_not_ecg(c.name, c.unit))}
    possible = [label for label in channels if label not in reasons]
    by_name = {label.lower(): label for label in channels}
    wanted = [by_name.get(lead.lower(), "") for lead in leads or []]

    if leads and all(wanted) and len(set(wanted)) == len(wanted):
        kept = names = wanted
        reasons = dict.fromkeys(channels, "it is not in leads=") | reasons
    elif leads and len(leads) == len(possible or channels):
        kept, names = possible or list(channels), leads
    elif possible:
        reasons |= _rivals({label: channels[label] for label in possible}, fs, raw)
        kept = [label for label in possible if label not in reasons]
        names = leads or kept
    else:
        found = "; ".join(f"{label}: {why}" for label, why in (raw.set_aside | reasons).items())
        raise InputError(
            f"It has no ECG channel ({found or 'none'}). "
            "If one of its channels is an ECG after all, name it with leads=."
        )

    # Renaming must not move a name that the file itself uses onto another channel.
    moved = any(old not in ("", label) for old, label in zip(wanted, kept, strict=False))
    if len(names) != len(kept) or moved:
        raise InputError(
            f"leads= names {', '.join(names)}, but the file's ECG channels are {', '.join(kept)}. "
            f"Either choose among its own names ({', '.join(channels)}), "
            f"or give all {len(kept)} in the file's order to rename them."
        )
    if len({channels[label].fs for label in kept}) > 1:
        raise InputError("These leads differ in sampling rate. Give leads= those of one rate.")
    if renamed := {old: new for old, new in zip(kept, names, strict=True) if old != new}:
        listed = ", ".join(f"{old} to {new}" for old, new in renamed.items())
        doubtful = any(map(standard_name, renamed))
        (raw.warnings if doubtful else raw.notes).append(f"leads= renamed {listed}.")
    if not leads and not any(channels[label].name for label in kept):
        raw.notes.append("The file doesn't name its leads. Name them with leads=.")
    raw.set_aside |= {label: why for label, why in reasons.items() if label not in kept}
    return [replace(channels[label], name=name) for label, name in zip(kept, names, strict=True)]


def _labels(channels: list[Channel]) -> list[str]:
    """A different name for every channel, with the suffixes that a Record would give."""
    names = [
        c.name or (f"ch{i}" if len(channels) > 1 else "ECG") for i, c in enumerate(channels, 1)
    ]
    return Record(np.zeros((1, len(names))), 1, names).leads if names else []


def _rivals(channels: dict[str, Channel], fs: float | None, raw: Raw) -> dict[str, str]:
    """The channels that lose to a likelier ECG, and why. At least one is left."""
    reasons: dict[str, str] = {}

    def prefer(test: Callable[[Channel], object], why: str) -> bool:
        failed = [label for label, channel in channels.items() if not test(channel)]
        if len(failed) == len(channels):
            return False
        for label in failed:
            reasons[label] = why
            del channels[label]
        return True

    prefer(lambda c: _is_standard(c) or not _is_switch(c), "it switches between two levels")
    named = prefer(lambda c: is_ecg(c.name), "others are named as ECG leads, and it is not")
    prefer(_may_be_a_voltage, "its unit is not a voltage")
    shaped: set[int] = set()
    beating: set[int] = set()
    for rate in {c.fs for c in channels.values() if not is_lead(c.name)}:
        group = [channel for channel in channels.values() if channel.fs == rate]
        verdict = judge_shapes([channel.values for channel in group], fs or rate or 500)
        shaped.update(map(id, compress(group, verdict.like_ecg)))
        beating.update(map(id, compress(group, verdict.repeats)))
        if verdict.apart:
            raw.warnings.append(f"Its channels don't all beat together. {_LOOK}")
    doubtful = [k for k, c in channels.items() if id(c) in beating - shaped and not is_lead(c.name)]
    if doubtful:
        raw.warnings.append(
            f"{', '.join(doubtful)}: set aside, since no QRS shows. But it repeats with the "
            "heartbeat. If it is an ECG lead and not a pulse, choose it and the others with leads=."
        )
    found = prefer(lambda c: is_lead(c.name) or id(c) in shaped, "it doesn't look like an ECG")
    if not found and not named:
        raw.warnings.append(f"No channel is named as an ECG or looks like one. {_LOOK}")
    rates = Counter(channel.fs for channel in channels.values())
    usual = max(rates, key=lambda rate: (rates[rate], rate))
    prefer(lambda c: c.fs == usual, "its sampling rate is not that of the ECG")
    return reasons


def _is_standard(channel: Channel) -> bool:
    return bool(standard_name(channel.name or ""))


def _may_be_a_voltage(channel: Channel) -> bool:
    return bool(uv_per(channel.unit or "V")) or _is_standard(channel) and is_count(channel.unit)


def _is_switch(channel: Channel) -> bool:
    values = channel.values
    low, high = np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)
    return bool(low < high and not ((low < values) & (values < high)).any())
