"""Seven features of each beat, from leads V1, V4 and III (lesson 05).

After Table 1 of Aranda, Karel, Bonizzi and Peeters, "Acute MI Detection Derived From ECG
Parameters Distribution".
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.ndimage import convolve1d

from ecglib._arrays import Array, samples
from ecglib._errors import InputError
from ecglib._levels import st_level
from ecglib.preprocess import Prepared, prepare
from ecglib.record import Record, add_limb_leads

__all__ = ["FEATURES", "beat_features", "beat_loops", "loop_area", "loop_perimeter"]

#: The paper's names, in the order of its Table 1.
FEATURES = ("T_PA_SP", "T_AREA_SP", "T_STD_Z", "QRS_PA_3D", "QRS_AVG_X", "STE_III", "STE_V4")

# All three are our choices.
_XYZ = ("V4", "III", "V1")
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
    qrs, t = _loops(prepared)
    fs, usable = prepared.record.fs, prepared.sound
    j_points = np.where(usable, prepared.marks["qrs_off"], np.nan)
    t_area, qrs_area = loop_area(t[..., 1:]), loop_area(qrs)
    features = {
        "T_PA_SP": loop_perimeter(t[..., 1:]) / np.where(t_area > 0, t_area, np.nan),
        "T_AREA_SP": t_area,
        "T_STD_Z": t[..., 2].std(axis=1),
        "QRS_PA_3D": loop_perimeter(qrs) / np.where(qrs_area > 0, qrs_area, np.nan),
        "QRS_AVG_X": np.abs(qrs[..., 0]).mean(axis=1),
        "STE_III": st_level(prepared.record.lead("III"), fs, j_points[:, 1]),
        "STE_V4": st_level(prepared.record.lead("V4"), fs, j_points[:, 0]),
    }
    table = pd.DataFrame({"time_s": prepared.beats / fs, **features})
    fault = prepared.reason[np.arange(len(table)), usable.argmin(axis=1)]
    faulty = [~usable.all(axis=1), np.isnan(t_area), table.isna().any(axis=1).to_numpy()]
    return table.assign(reason=np.select(faulty, [fault, "no T wave", "no loop"], ""))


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
    """The area of a closed loop; in 3-D, of its shadow on the best-fit plane (lesson 05).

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
        points = points @ np.linalg.eigh(scatter).eigenvectors[..., 1:]
    u, v = points[..., 0], points[..., 1]
    return np.abs((u * np.roll(v, -1, axis=-1) - v * np.roll(u, -1, axis=-1)).sum(axis=-1)) / 2


def _checked_loop(loop: ArrayLike) -> Array:
    points = np.asarray(loop, dtype=np.float64)
    if points.ndim < 2 or points.shape[-2] < 3 or points.shape[-1] not in (2, 3):
        raise InputError(f"loop has shape {points.shape}. Give 3 or more points × 2 or 3 axes.")
    return points


def _prepare_xyz(record: Record | Prepared) -> Prepared:
    if isinstance(record, Record):
        record = (record if "III" in record.leads else add_limb_leads(record)).select(_XYZ)
    return prepare(record).select(_XYZ)


def _loops(prepared: Prepared) -> tuple[Array, Array]:
    signal, whole = prepared.record.signal_uv, prepared.sound.all(axis=1)
    width = 2 * samples(_T_SMOOTHING_MS / 2, prepared.record.fs) + 1
    smooth = convolve1d(signal, np.full(width, 1 / width), axis=0)

    def loop(xyz: Array, *limits: str) -> Array:
        start, stop = (pd.DataFrame(prepared.marks[m]).median(axis=1).to_numpy() for m in limits)
        at = np.linspace(np.where(whole & (stop > start), start, np.nan), stop, _LOOP_POINTS).T
        at[np.isnan(at).any(axis=1)] = np.nan
        return np.stack([np.interp(at, np.arange(len(xyz)), lead) for lead in xyz.T], axis=-1)

    return loop(signal, "qrs_on", "qrs_off"), loop(smooth, "t_on", "t_off")
