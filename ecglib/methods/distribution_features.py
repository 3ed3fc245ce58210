"""Seven features of each beat, from leads V1, V4 and III (lesson 05).

After Table 1 of Aranda, Karel, Bonizzi and Peeters, "Acute MI Detection Derived From ECG
Parameters Distribution".
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.ndimage import convolve1d

from ecglib._arrays import Array, at, samples
from ecglib._errors import InputError
from ecglib._levels import st_level
from ecglib.preprocess import Prepared, prepare
from ecglib.record import Record, add_limb_leads

__all__ = ["FEATURES", "beat_features", "beat_loops", "loop_area", "loop_perimeter"]

#: The paper's names, in the order of its Table 1.
FEATURES = ("T_PA_SP", "T_AREA_SP", "T_STD_Z", "QRS_PA_3D", "QRS_AVG_X", "STE_III", "STE_V4")

# Our choices.
_XYZ = ("V4", "III", "V1")  # the leads that serve as the axes x, y and z
_X, _Y, _Z = range(3)
_LOOP_POINTS = 50
_T_SMOOTHING_MS = 20


def beat_features(record: Record | Prepared) -> pd.DataFrame:
    """Measure the paper's seven features in every beat (lesson 05).

    Of a raw record only V1, V4 and III are used, even to find the beats. III is derived if it can
    be. A prepared record keeps the beats and marks that all its leads gave.

    Returns
    -------
    DataFrame
        A row per beat: ``time_s``, the `FEATURES`, and ``reason``, which says why any is NaN.
        Perimeter-to-area ratios (``PA``) are in 1/µV, the area in µV², and the rest in µV.

    Notes
    -----
    The paper defines the features through its reference 6: Aranda Hernandez, Bonizzi, Karel and
    Peeters, "Myocardial Ischemia Diagnosis Using a Reduced Lead System". We did not have its full
    text, so these details are our reading of Table 1. The loops are those of `beat_loops`, and
    the sagittal plane (``SP``) is y-z. ``QRS_AVG_X`` is the mean of the absolute x. ST elevation
    is ``st_uv`` of `ecglib.measure`, 60 ms after the QRS ends.
    """
    prepared = _prepare_xyz(record)
    qrs_loop, t_loop = _loops(prepared)
    sagittal_t_loop = t_loop[..., _Y : _Z + 1]
    t_area, qrs_area = loop_area(sagittal_t_loop), loop_area(qrs_loop)
    record, sound = prepared.record, prepared.sound
    j_points = np.where(sound, prepared.marks["qrs_off"], np.nan)
    j_of_lead = dict(zip(record.leads, j_points.T, strict=True))
    features = {
        "T_PA_SP": loop_perimeter(sagittal_t_loop) / np.where(t_area > 0, t_area, np.nan),
        "T_AREA_SP": t_area,
        "T_STD_Z": t_loop[..., _Z].std(axis=1),
        "QRS_PA_3D": loop_perimeter(qrs_loop) / np.where(qrs_area > 0, qrs_area, np.nan),
        "QRS_AVG_X": np.abs(qrs_loop[..., _X]).mean(axis=1),
        "STE_III": st_level(record.lead("III"), record.fs, j_of_lead["III"]),
        "STE_V4": st_level(record.lead("V4"), record.fs, j_of_lead["V4"]),
    }
    table = pd.DataFrame({"time_s": prepared.beats / record.fs, **features})

    # Where several reasons hold, the last one that is assigned here is given.
    reason = np.where(table.isna().any(axis=1), "no loop", "")
    reason = np.where(np.isnan(t_area), "no T wave", reason)
    first_fault = at(prepared.reason, sound.argmin(axis=1))
    return table.assign(reason=np.where(sound.all(axis=1), reason, first_fault))


def beat_loops(record: Record | Prepared) -> tuple[Array, Array]:
    """The QRS loop and the T loop of every row of `beat_features` (lesson 05).

    Returns
    -------
    qrs, t
        Beats × 50 points × (x, y, z) in µV, where x is V4, y is III and z is V1. NaN for a beat
        that is ectopic, or unusable in any of the three leads.

    Notes
    -----
    A wave's limits are the median of the three leads' marks, and its points are evenly spaced in
    time. The T loop is first averaged over 20 ms, or noise would make up most of its perimeter.
    """
    return _loops(_prepare_xyz(record))


def loop_perimeter(loop: ArrayLike) -> Array:
    """The length of a loop of points × coordinates, closed back to its start (lesson 05).

    Leading axes, if any, hold many loops.

    Examples
    --------
    >>> float(loop_perimeter([[0, 0], [3, 0], [0, 4]]))
    12.0
    """
    points = _checked_loop(loop)
    return np.linalg.norm(np.roll(points, -1, axis=-2) - points, axis=-1).sum(axis=-1)


def loop_area(loop: ArrayLike) -> Array:
    """The area of a closed loop; in 3-D, of its projection on the best-fit plane (lesson 05).

    It takes what `loop_perimeter` takes. Lobes that turn opposite ways cancel.

    Examples
    --------
    >>> float(loop_area([[0, 0], [3, 0], [0, 4]]))
    6.0
    """
    points = _checked_loop(loop)
    points = points - points.mean(axis=-2, keepdims=True)
    if points.shape[-1] == 3:
        scatter = np.nan_to_num(points.swapaxes(-1, -2) @ points)
        plane = np.linalg.eigh(scatter).eigenvectors[..., 1:]  # the two axes of most variance
        points = points @ plane
    u, v = points[..., 0], points[..., 1]
    next_u, next_v = np.roll(u, -1, axis=-1), np.roll(v, -1, axis=-1)
    return np.abs((u * next_v - v * next_u).sum(axis=-1)) / 2  # the shoelace formula


def _checked_loop(loop: ArrayLike) -> Array:
    points = np.asarray(loop, dtype=np.float64)
    if points.ndim < 2 or points.shape[-2] < 3 or points.shape[-1] not in (2, 3):
        raise InputError(f"loop has shape {points.shape}. Give 3 or more points × 2 or 3 axes.")
    return points


def _prepare_xyz(record: Record | Prepared) -> Prepared:
    if isinstance(record, Record):
        record = record if "III" in record.leads else add_limb_leads(record)
        record = record.select(_XYZ)
    return prepare(record).select(_XYZ)


def _loops(prepared: Prepared) -> tuple[Array, Array]:
    signal, sound = prepared.record.signal_uv, prepared.sound.all(axis=1)
    width = 2 * samples(_T_SMOOTHING_MS / 2, prepared.record.fs) + 1
    smooth = convolve1d(signal, np.full(width, 1 / width), axis=0)

    def loop(xyz: Array, start_mark: str, stop_mark: str) -> Array:
        start = pd.DataFrame(prepared.marks[start_mark]).median(axis=1).to_numpy()
        stop = pd.DataFrame(prepared.marks[stop_mark]).median(axis=1).to_numpy()
        start = np.where(sound & (stop > start), start, np.nan)
        times = np.linspace(start, stop, _LOOP_POINTS).T  # beats × points, in samples
        times[np.isnan(start)] = np.nan
        return np.stack([np.interp(times, np.arange(len(xyz)), lead) for lead in xyz.T], axis=-1)

    return loop(signal, "qrs_on", "qrs_off"), loop(smooth, "t_on", "t_off")
