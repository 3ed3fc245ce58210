"""Which peaks of the QRS envelope are heartbeats."""

import numpy as np
from scipy.signal import find_peaks

from ecglib._arrays import Array, blocks, samples
from ecglib.preprocess._envelope import qrs_envelope
from ecglib.preprocess._helpers import TINY, beat_shapes, usual_rr
from ecglib.preprocess._tall_t import tall_t_waves

# Tuned on MIT-BIH. Heights are shares of a typical beat's.
_RATE_HZ = 125  # of the envelope: enough for the QRS band, and quick to compute
_SURE_HEIGHT = 0.4  # a higher peak is a beat
_FAINT_HEIGHT = 0.15  # a peak from here to `_SURE_HEIGHT` is a beat only if it lies in a pause
_PROMINENCE = 0.05  # how far a peak must rise above the valleys beside it
_REFRACTORY_MS = 200  # no two beats are closer
_P_OR_T_WITHIN_S = 0.36  # a P or T wave lies within this time of its QRS
_P_OR_T_SHARE = 0.5  # a P or T wave has under this share of its QRS's height
_PAUSE_RR = 1.5  # an interval this many times the usual one is a pause, and is searched again
_PAUSE_MARGIN_RR = 0.6  # that search stays this share of the usual interval away from each beat

# Our choices, to find no beats in a recording that has none.
_SHORTEST_S = 0.3  # a shorter recording can't hold a beat
_SETTLING_S = 0.1  # a peak this near an end of the recording may be the filter's transient
_NOISY_HEIGHT = 0.35  # an envelope with a higher median may be all noise, so its beats must repeat
_FEW_BEATS = 5  # this many beats, or fewer, are too few to test for repeating
_WHOLE_BEAT_MS = (250, 350)  # the window that is compared, before and after a beat
_REPEAT_WITHIN_BEATS = 4  # a beat is compared with this many that follow it
_REPEAT_CORRELATION = 0.7  # a beat repeats if one of its correlations is higher
_REPEAT_SHARE = 0.2  # it is enough if this share of all beats repeat
_BLOCK_BEATS = 64  # it is also enough if half of a block of this many beats repeat


def find_beats(signal: Array, fs: float) -> Array:
    """The sample number of each beat."""
    no_beats, length = np.array([], dtype=np.int64), signal.shape[1]
    if length < _SHORTEST_S * fs:
        return no_beats
    stride = max(1, round(fs / _RATE_HZ))
    rate = fs / stride
    envelope = np.pad(qrs_envelope(signal, fs, stride), 1)  # so that a peak can lie at an end
    peaks, _ = find_peaks(envelope, _FAINT_HEIGHT, prominence=_PROMINENCE, wlen=round(rate))
    times = (peaks - 1) * stride  # the 1 undoes the padding
    peaks = peaks[~tall_t_waves(signal, fs, times, envelope[peaks], _SURE_HEIGHT)]
    peaks = _spaced(peaks, envelope, samples(_REFRACTORY_MS, rate))
    candidates = peaks[~_is_p_or_t(peaks, envelope[peaks], rate)]
    sure = candidates[envelope[candidates] > _SURE_HEIGHT]
    peaks = _fill_pauses(sure, candidates, envelope)
    beats = _to_samples(peaks, envelope, stride).clip(0, length - 1)

    from_an_end = np.minimum(beats, length - beats)
    if (from_an_end < _SETTLING_S * fs).all():
        return no_beats
    # In noise, and in a very fast heart, the peaks hardly rise above the rest of the envelope.
    # The difference is that a heart's beats look alike.
    maybe_noise = np.median(envelope) > _NOISY_HEIGHT * np.median(envelope[peaks])
    if maybe_noise and len(beats) > _FEW_BEATS and not _repeats(signal, fs, beats):
        return no_beats
    return beats


def _spaced(peaks: Array, envelope: Array, distance: int) -> Array:
    """Where peaks are closer than `distance`, keep only the highest."""
    only_peaks = np.zeros(len(envelope))
    only_peaks[peaks] = envelope[peaks]
    kept, _ = find_peaks(only_peaks, distance=distance)
    return kept


def _is_p_or_t(peaks: Array, heights: Array, rate: float) -> Array:
    """Which peaks are much lower than a close neighbour."""
    earlier, later = heights[:-1], heights[1:]
    close = np.diff(peaks) < _P_OR_T_WITHIN_S * rate
    low = np.zeros(len(heights), dtype=bool)
    low[1:] |= close & (later < _P_OR_T_SHARE * earlier)  # T waves
    low[:-1] |= close & (earlier < _P_OR_T_SHARE * later)  # P waves
    return low


def _fill_pauses(beats: Array, candidates: Array, envelope: Array) -> Array:
    """Add the highest candidate in each pause, until no pause has one."""
    while len(beats) > 2:
        rr = np.diff(beats)
        usual = usual_rr(rr)
        found = []
        for i in np.flatnonzero(rr > _PAUSE_RR * usual):
            margin = _PAUSE_MARGIN_RR * usual[i]
            start, stop = np.searchsorted(candidates, [beats[i] + margin, beats[i + 1] - margin])
            if len(inside := candidates[start:stop]):
                found.append(inside[envelope[inside].argmax()])
        if not found:
            break
        beats = np.union1d(beats, found)
    return beats


def _to_samples(peaks: Array, envelope: Array, stride: int) -> Array:
    """Each peak as a sample of the recording: the top of a parabola through its three points."""
    left, top, right = envelope[peaks - 1], envelope[peaks], envelope[peaks + 1]
    bend = 2 * top - left - right
    vertex = peaks - 1 + (right - left) / np.maximum(2 * bend, TINY)  # the 1 undoes the padding
    return np.round(vertex * stride + (stride - 1) / 2).astype(np.int64)


def _repeats(signal: Array, fs: float, beats: Array) -> bool:
    """Whether, in some lead, enough beats look like one of the next few."""
    repeated = []
    for part in blocks(len(beats), _BLOCK_BEATS):
        x = beat_shapes(signal, fs, beats[part], *_WHOLE_BEAT_MS)
        x /= np.linalg.norm(x, axis=-1, keepdims=True) + TINY
        correlation = x @ x.transpose(0, 2, 1)  # leads × beats × beats
        with_next_few = np.triu(np.tril(correlation, _REPEAT_WITHIN_BEATS), 1)
        repeats = with_next_few.max(axis=-1) > _REPEAT_CORRELATION
        if (repeats.sum(axis=1) > _BLOCK_BEATS / 2).any():
            return True
        repeated.append(repeats)
    return bool((np.hstack(repeated).mean(axis=1) > _REPEAT_SHARE).any())
