"""The T wave's onset, peak and end."""

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter, minimum_filter1d

from ecglib._arrays import Array, argmax_between, at, between, first, last, samples
from ecglib.preprocess._helpers import averaging_blocks, decimated, is_peak
from ecglib.preprocess._state import State
from ecglib.preprocess._wavelet import wavelet_scale

# Published by Martínez et al. A boundary is where scale 4 has fallen by this ratio.
_RATE_HZ = 250
_ONSET_RATIO, _END_RATIO = 4, 2.5

# Tuned on LUDB: where to look. A corrected time is one at 60 bpm; it grows with √RR (Bazett).
_RR_BEATS = 7  # the RR interval of that correction is a median over this many beats
_LONGEST_RR_S = 1.6  # a longer RR interval is counted as this long
_LONGEST_QTC_S = 0.56
_NARROW_QRS_S = 0.1  # what a QRS lasts beyond this is added to the longest QT
_NEXT_BEAT_S = 0.1  # the search ends this long before the next QRS
_LEAST_SEARCH_RR = 0.8  # the next QRS never shortens the search to under this share of RR
_AFTER_J_MS, _BEFORE_STOP_MS = 50, 30  # the peak's least distance from each end of the search

# Tuned on LUDB: which hump is T. A hump is a peak or a trough. A spread is the SD of a Gaussian.
_SMOOTHING_SPREAD_S = 0.012
_LEFT_HALF_MS, _RIGHT_HALF_MS = 40, 30  # a hump's base is sought within twice this on each side
_LEVEL_WEIGHT = 0.15  # a hump's size is its prominence, plus this share of its level
_SIZE_CAP_RATIO = 3  # a hump's size is at most this many times its prominence
_WAVE_UV = 10  # a smaller hump is not a T wave
_VOTE_SPREAD_S = 0.025  # a lead's vote for a moment also counts for the moments near it
_USUAL_PEAK_S, _USUAL_SPREAD_S = 0.3, 0.15  # the peak's usual corrected time after the QRS onset
_LEAD_SPREAD_S = 0.06  # how far a lead's peak tends to be from the common one

# Tuned on LUDB: where it ends. A lead's end is moved towards the common end of all leads.
_FALL_MS = 90  # the steepest fall comes within this time after the peak
_OWN_END_S = 0.05  # a lead's difference from the common end is limited to this
_OWN_END_SHARE = 0.6  # a lead keeps this share of its difference from the common end
_END_MARGIN_MS = 20  # the end's least distance from the peak, and from the end of the recording


def find_t_waves(state: State) -> dict[str, Array]:
    """The marks ``t_on t_peak t_off t_ref``, each leads × beats."""
    voters = state.voters
    marks = {name: np.full(voters.shape, np.nan) for name in ("t_on", "t_peak", "t_off", "t_ref")}
    if not len(state.beats):
        return marks
    stride = max(1, round(state.fs / _RATE_HZ))
    rate, j_point = state.fs / stride, state.end
    stop, corrected_second = _search_limits(state)
    in_record = stop < state.length
    after_j, before_stop = samples(_AFTER_J_MS, rate), samples(_BEFORE_STOP_MS, rate)
    margin = samples(_END_MARGIN_MS, rate)

    for part, near, weights in averaging_blocks(state.good & in_record):
        # A window runs from J to `stop` and is constant after it, so that no QRS enters a filter.
        width = np.maximum((np.minimum(stop[part], state.length) - j_point[part]) // stride, 3)
        time = np.arange(width.max() + 1)
        index = np.minimum(j_point[near, None] + np.arange(len(time) * stride), stop[near, None])
        x = weights @ decimated(state.signal.take(index, axis=-1, mode="clip"), stride)
        humps = _humps(x, rate) * between(x, after_j, width - before_stop)

        # The leads vote for one moment. The cube root keeps a large lead from deciding alone.
        votes = (np.cbrt(np.abs(humps)) * voters[:, part, None]).sum(axis=0)
        votes = gaussian_filter1d(votes, _VOTE_SPREAD_S * rate)
        since_onset = time * stride + (j_point[part] - state.onset[part])[:, None]
        corrected_s = since_onset / corrected_second[part, None]
        votes *= _gaussian(corrected_s - _USUAL_PEAK_S, _USUAL_SPREAD_S)
        common_peak = np.where(votes.any(axis=-1), votes.argmax(axis=-1), width // 2)

        # Each lead then takes its best hump near that moment.
        nearness = _gaussian(time - common_peak[:, None], _LEAD_SPREAD_S * rate)
        peak = (np.abs(humps) * nearness).argmax(axis=-1)
        size_uv = at(humps, peak)

        on, off = _boundaries(x * np.sign(size_uv)[..., None], peak, width, rate)
        common_off = _median_over_leads(off, weights=size_uv**2 * voters[:, part])
        difference = (off - common_off).clip(-_OWN_END_S * rate, _OWN_END_S * rate)
        off = np.maximum(common_off + _OWN_END_SHARE * difference, peak + margin)

        ends_in_record = in_record[part] | (off < width - margin)
        present = (np.abs(size_uv) > _WAVE_UV) & ends_in_record
        origin = j_point[part] + stride // 2
        for name, mark in (("t_on", on), ("t_peak", peak), ("t_off", off)):
            marks[name][:, part] = np.where(present, np.round(origin + mark * stride), np.nan)
        marks["t_ref"][:, part] = origin + np.where(present, peak, common_peak) * stride
    return marks


def _search_limits(state: State) -> tuple[Array, Array]:
    """For each beat, the sample by which T has ended, and the samples in a corrected second."""
    fs, rr = state.fs, np.diff(state.beats)
    rr = np.append(rr, rr[-1] if len(rr) else fs)  # the last beat repeats the interval before it
    median_rr = np.minimum(median_filter(rr, _RR_BEATS, mode="reflect"), _LONGEST_RR_S * fs)
    corrected_second = np.sqrt(median_rr * fs)
    qrs_excess = np.maximum(0, state.end - state.onset - _NARROW_QRS_S * fs)
    longest_qt = _LONGEST_QTC_S * corrected_second + qrs_excess
    before_next = np.maximum(_LEAST_SEARCH_RR * rr, rr - _NEXT_BEAT_S * fs)
    return state.onset + np.minimum(longest_qt, before_next).astype(int), corrected_second


def _humps(x: Array, rate: float) -> Array:
    """The size of each hump: positive at a peak, negative at a trough, and 0 elsewhere."""
    smooth = gaussian_filter1d(x, _SMOOTHING_SPREAD_S * rate, mode="nearest", truncate=3)
    left, right = samples(_LEFT_HALF_MS, rate), samples(_RIGHT_HALF_MS, rate)
    humps = np.zeros(x.shape)
    for sign in (1, -1):
        upright = sign * smooth
        peaks = is_peak(upright)
        level = upright[peaks]
        left_base = minimum_filter1d(upright, 2 * left + 1, origin=left, mode="nearest")[peaks]
        right_base = minimum_filter1d(upright, 2 * right + 1, origin=-right, mode="nearest")[peaks]
        prominence = np.sqrt((level - left_base) * (level - right_base))
        size = prominence + _LEVEL_WEIGHT * level
        humps[peaks] = sign * size.clip(0, _SIZE_CAP_RATIO * prominence)
    return humps


def _boundaries(upright: Array, peak: Array, width: Array, rate: float) -> tuple[Array, Array]:
    """Where the slope has become small, before the steepest rise and after the steepest fall."""
    slope = wavelet_scale(upright, rate, 4)
    rise = argmax_between(slope, 0, peak - 1)
    fall = argmax_between(-slope, peak + 1, np.minimum(peak + samples(_FALL_MS, rate), width))
    flat_before = between(slope, 0, rise) & (slope < at(slope, rise)[..., None] / _ONSET_RATIO)
    flat_after = between(slope, fall, width) & (slope > at(slope, fall)[..., None] / _END_RATIO)
    return last(flat_before, 0), first(flat_after, width)


def _median_over_leads(values: Array, weights: Array) -> Array:
    """The weighted median of leads × beats, for each beat."""
    order, beat = values.argsort(axis=0), np.arange(values.shape[1])
    weight_so_far = weights[order, beat].cumsum(axis=0)
    middle = (weight_so_far >= weight_so_far[-1] / 2).argmax(axis=0)
    return values[order[middle, beat], beat]


def _gaussian(x: Array, sd: float) -> Array:
    return np.exp(-0.5 * (x / sd) ** 2)
