"""QRS slopes along the main axis of the QRS loop (lesson 03).

After Romero et al., "A vectorial approach for evaluation of depolarization changes during acute
myocardial ischemia".
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ecglib._arrays import Array, argmax_between, at, samples
from ecglib._errors import InputError
from ecglib._triangles import FIT_MS, fit_triangles
from ecglib.preprocess import Prepared, prepare
from ecglib.record import Record, add_limb_leads

__all__ = ["INDEPENDENT_LEADS", "dower_loop", "loop_slopes", "measure_loops", "pca_loop"]

#: The eight leads from which the other four follow.
INDEPENDENT_LEADS = ("V1", "V2", "V3", "V4", "V5", "V6", "I", "II")

# Edenbrandt and Pahlm's matrix. Its rows give X, Y and Z, and its columns are the leads above.
_INVERSE_DOWER = np.array(
    [
        [-0.172, -0.074, 0.122, 0.231, 0.239, 0.194, 0.156, -0.010],
        [0.057, -0.019, -0.106, -0.022, 0.041, 0.048, -0.227, 0.887],
        [-0.229, -0.310, -0.246, -0.063, 0.055, 0.108, 0.022, 0.102],
    ]
)
_BEFORE_MS, _AFTER_MS = 10, 130  # where the tip is sought around the QRS onset, as published


def dower_loop(record: Record) -> Record:
    """The vectorcardiogram, by the inverse Dower matrix (lesson 03).

    Its leads are X (to the left), Y (to the feet) and Z (to the back). `record` needs V1 to V6,
    and I and II or any two limb leads that give them.
    """
    signal_uv = _independent(record) @ _INVERSE_DOWER.T
    return Record(signal_uv, record.fs, ["X", "Y", "Z"], record.highpass_hz)


def pca_loop(record: Record, *, training: Record | None = None) -> Record:
    """The first three principal components, as leads PC1 to PC3 (lesson 03, Eq. 3 and 4).

    Parameters
    ----------
    record
        With its baseline removed, and the leads that `dower_loop` needs.
    training
        The signal whose right singular vectors are the axes. By default it is all of `record`.
        Samples with a gap are left out.

    Notes
    -----
    No mean is subtracted, as in Eq. 3. A singular vector's sign is arbitrary, so it is chosen to
    make the vector's largest weight positive.
    """
    leads = _independent(record)
    train = leads if training is None else _independent(training)
    train = train[np.isfinite(train).all(axis=1)]
    if len(train) < len(INDEPENDENT_LEADS):
        raise InputError(
            f"Only {len(train)} training samples have all eight leads. "
            "Train on a stretch of at least a beat, with no gap."
        )
    # LᵀL has the right singular vectors of L, and is only 8 × 8.
    axes = np.linalg.svd(train.T @ train).Vh[:3]
    largest_weight = at(axes, np.abs(axes).argmax(axis=1))
    axes *= np.sign(largest_weight)[:, None]
    return Record(leads @ axes.T, record.fs, ["PC1", "PC2", "PC3"], record.highpass_hz)


def loop_slopes(loop: Record, onsets: ArrayLike) -> pd.DataFrame:
    """Project each beat's loop on its dominant direction and fit slopes (lesson 03, Eq. 1 and 2).

    Parameters
    ----------
    loop
        Three orthogonal leads with no baseline: from `dower_loop` or `pca_loop`, or measured.
    onsets
        The sample number of each QRS onset, or NaN. The loop runs from 10 ms before to 130 after.

    Returns
    -------
    DataFrame
        A row per beat: ``tip``, the sample of the longest vector; ``r_uv``, its length;
        ``up_slope`` and ``down_slope`` of the projected lead in µV/ms; and ``reason``. Where
        that is not empty, the rest is NaN. It is "no onset", "edge", "gap", or "no tip" if the
        vector is longest at an end of the window, as under a huge ST shift.

    Notes
    -----
    The paper doesn't say where the projected wave starts and stops. We take its lowest sample on
    each side of the tip. As in the paper, every beat finds its own tip, so on a loop with two
    lobes of about equal length the slopes can jump between them.
    """
    if not isinstance(loop, Record) or len(loop.leads) != 3:
        raise InputError("loop must be a Record of three leads. Use dower_loop or pca_loop.")
    onset = np.round(np.atleast_1d(np.asarray(onsets, dtype=np.float64)))
    fs, n = loop.fs, len(loop.signal_uv)
    if onset.ndim != 1 or (onset < 0).any() or (onset >= n).any():
        raise InputError(f"onsets must lie from 0 to {n - 1}. Give one sample number per beat.")
    margin = samples(FIT_MS / 2, fs)  # room for a line fit at either end of the search
    offsets = np.arange(-samples(_BEFORE_MS, fs) - margin, samples(_AFTER_MS, fs) + margin + 1)
    first, last = margin, len(offsets) - 1 - margin
    sample = np.nan_to_num(onset).astype(int)[:, None] + offsets  # beats × window
    vectors = loop.signal_uv.take(sample, axis=0, mode="clip")  # beats × window × 3

    length = np.linalg.norm(vectors, axis=-1)
    tip = argmax_between(length, first, last)  # Eq. 1
    faults = {
        "no onset": np.isnan(onset),
        "edge": (sample[:, 0] < 0) | (sample[:, -1] >= n),
        "gap": np.isnan(length).any(axis=1),
        "no tip": (tip == first) | (tip == last),
    }
    reason = np.select(list(faults.values()), list(faults), "")
    good, beat = reason == "", np.arange(len(tip))
    r_uv = np.where(good, at(length, tip), np.nan)
    direction = vectors[beat, tip] / r_uv[:, None]
    projected = np.einsum("bsk,bk->bs", vectors, direction)  # Eq. 2: a dot product per sample

    start = argmax_between(-projected, first, tip)
    stop = argmax_between(-projected, tip, last)
    # Join the projected beats into one signal, so that one call fits them all.
    origin = np.where(good, beat * len(offsets), np.nan)
    sides = fit_triangles(projected.ravel(), fs, origin + start, origin + tip, origin + stop)
    table = pd.DataFrame({"tip": np.where(good, at(sample, tip), np.nan), "r_uv": r_uv})
    return table.assign(up_slope=sides.up_slope, down_slope=sides.down_slope, reason=reason)


def measure_loops(
    record: Record | Prepared, *, training_s: tuple[float, float] | None = None
) -> pd.DataFrame:
    """Measure every beat in the two projected leads, "VCG" and "PCA" (lesson 03).

    Parameters
    ----------
    record
        A raw or a prepared recording, with the leads that `dower_loop` needs.
    training_s
        The start and stop of the stretch that PCA learns from. By default it is the whole
        recording, which uses the future; a monitor should give its first seconds.

    Returns
    -------
    DataFrame
        A row per beat and lead: ``beat time_s lead normal r_uv up_slope down_slope reason``, on
        the beats of `ecglib.measure`. ``r_uv`` is the loop's length. The slopes are raw: pass the
        table to `ecglib.methods.angles.normalize_amplitude` for the paper's. A beat that is
        unusable in any of the eight leads is NaN, with that lead's reason.

    Notes
    -----
    The QRS onset is the median of the eight leads' onsets. The paper doesn't say which it takes.
    """
    prepared = prepare(record)
    record = prepared.record
    vcg = dower_loop(record)
    columns = [record.leads.index(name) for name in INDEPENDENT_LEADS]
    faulty = ~prepared.sound[:, columns]
    usable = ~faulty.any(axis=1)
    first_fault = at(prepared.reason[:, columns], faulty.argmax(axis=1))
    onsets = pd.DataFrame(prepared.marks["qrs_on"][:, columns]).median(axis=1).where(usable)

    training = None if training_s is None else record.crop(*training_s)
    # With no usable beat there is nothing to project, and there may be nothing to train on.
    pca = pca_loop(record, training=training) if usable.any() else vcg
    beats = pd.DataFrame({"beat": np.arange(len(onsets)), "time_s": prepared.beats / record.fs})
    tables = []
    for lead, loop in (("VCG", vcg), ("PCA", pca)):
        slopes = loop_slopes(loop, onsets).drop(columns="tip")
        slopes["reason"] = np.where(usable, slopes.reason, first_fault)
        tables.append(beats.assign(lead=lead, normal=prepared.normal).join(slopes))
    return pd.concat(tables).sort_values("beat", kind="stable", ignore_index=True)


def _independent(record: Record) -> Array:
    """The signal as samples × `INDEPENDENT_LEADS`."""
    if not isinstance(record, Record):
        raise InputError(f"Expected a Record, got {type(record).__name__}. Use ecglib.read(path).")
    if not {"I", "II"} <= set(record.leads):
        record = add_limb_leads(record)
    return record.select(INDEPENDENT_LEADS).signal_uv
