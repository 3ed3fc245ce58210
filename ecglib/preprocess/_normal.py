"""Normal-beat selection: by the shape of the QRS, then by timing."""

import numpy as np
from scipy.ndimage import binary_opening, median_filter

from ecglib._arrays import Array
from ecglib.preprocess._helpers import TINY, beat_shapes, overlapping_blocks, usual_rr
from ecglib.preprocess._state import Code, State

# Tuned on MIT-BIH. A distance is 0 between beats of one shape, and 1 between unrelated ones.
_QRS_MS = (90, 110)  # the window that is compared, before and after a beat
_SAMPLE_BEATS = 200  # the dominant shape is chosen among this many, spread over the recording
_BLOCK_BEATS = 32  # beats are judged in blocks of this many
_CONTEXT_BEATS = 12  # a block is judged together with this many more beats on either side
_EARLY_RR = 0.88  # a beat is early if it comes within this share of the usual interval
_EARLY_VOTE = 0.1  # the weight of an early beat's vote, low so that bigeminy is not called normal
_VOTE_DISTANCE = 0.1  # a beat's vote for another is exp(-their distance / this)
_DOMINANT_DISTANCE = 0.25  # votes are scaled by exp(-the distance from the dominant shape / this)
_SAME_DISTANCE = 0.13  # nearer beats have the same shape
_RELATED_DISTANCE = 0.5  # a steady run of a shape this near is a change of posture or conduction
_STEADY_BEATS = 5  # the shortest steady run
_TEMPLATE_BEATS = 3  # a neighbour's weight in a beat's template is exp(-beats apart / this)
_TEMPLATE_ROUNDS = 3
_LIMIT_MEDIANS = 6  # the limit on a beat's distance from its template, in median distances
_LIMIT_RANGE = (0.15, 0.35)  # the lowest and highest value of that limit
_EARLY_LIMIT_SHARE = 0.4  # for an early beat, the limit is multiplied by this
_LEAST_SCATTER = 0.01  # added to a lead's scatter, so that a very clean lead's weight has a limit
_PREMATURE_RR = 0.17  # a premature beat is early by at least this share of the interval
_PREMATURE_CHANGES = 4  # a premature beat is also early by this many usual changes of the interval
_CHANGE_BEATS = 31  # the usual change from one interval to the next is a median over this many


def find_normal(state: State) -> Array:
    """Whether each beat belongs to the dominant rhythm."""
    usable = state.usable
    normal = np.asarray(usable.any(axis=0))
    if normal.sum() < 3:  # no majority to compare with
        return normal
    rr = np.diff(state.beats)
    relative_rr = np.append(1, rr / usual_rr(rr))  # the interval before each beat
    early = relative_rr < _EARLY_RR

    sample = np.flatnonzero(normal)[:: 1 + normal.sum() // _SAMPLE_BEATS]
    shapes = _shapes(state, sample)
    votes = _votes(_distances(shapes, shapes), early[sample])
    dominant = shapes[:, [votes.argmax()]]
    for part, near, inner in overlapping_blocks(len(normal), _BLOCK_BEATS, _CONTEXT_BEATS):
        shapes = _shapes(state, near)
        accepted = _surely_normal(shapes, early[near], dominant)
        accepted = _match_templates(accepted, shapes, early[near], usable[:, near])
        normal[part] &= accepted[inner]

    # An atrial ectopic beat has the normal shape, so only its timing shows it.
    normal[1:] &= ~(_is_premature(relative_rr) & normal[:-1])
    return normal


def _is_premature(relative_rr: Array) -> Array:
    """For each beat but the first, whether it is earlier than the rhythm's variation explains."""
    usual_change = median_filter(np.abs(np.diff(relative_rr)), _CHANGE_BEATS, mode="reflect")
    limit = 1 - np.maximum(_PREMATURE_RR, _PREMATURE_CHANGES * usual_change)
    interval, previous = relative_rr[1:], relative_rr[:-1]
    return (interval < limit) & (interval / previous < limit)


def _shapes(state: State, which: Array | slice) -> Array:
    """The QRS of these beats, or zeros where a lead has a fault."""
    shapes = beat_shapes(state.signal, state.fs, state.beats[which], *_QRS_MS)
    return shapes * (state.faults[:, which, None] == Code.NONE)


def _surely_normal(shapes: Array, early: Array, dominant: Array) -> Array:
    """The beats of a block that resemble its most typical beat."""
    distances = _distances(shapes, shapes)
    like_dominant = np.exp(-_distances(shapes, dominant)[:, 0] / _DOMINANT_DISTANCE)
    typical = (_votes(distances, early) * like_dominant).argmax()
    like_next = np.append(distances.diagonal(1) < _SAME_DISTANCE, False)
    in_steady_run = binary_opening(like_next & ~early, np.ones(_STEADY_BEATS))
    return distances[typical] < np.where(in_steady_run, _RELATED_DISTANCE, _SAME_DISTANCE)


def _match_templates(accepted: Array, shapes: Array, early: Array, usable: Array) -> Array:
    """Accept the beats that resemble the accepted ones near them, so that a shape may drift."""
    for _ in range(_TEMPLATE_ROUNDS):
        if accepted.sum() < 2:
            return np.zeros_like(accepted)
        distance = _from_template(shapes, usable, accepted)
        limit = np.clip(_LIMIT_MEDIANS * np.median(distance[accepted]), *_LIMIT_RANGE)
        matches = distance < np.where(early, _EARLY_LIMIT_SHARE * limit, limit)
        if (matches == accepted).all():
            break
        accepted = matches
    return accepted


def _votes(distances: Array, early: Array) -> Array:
    """For each beat, a weighted count of the beats that resemble it."""
    return np.exp(-distances / _VOTE_DISTANCE) @ np.where(early, _EARLY_VOTE, 1)


def _distances(a: Array, b: Array) -> Array:
    """The distance from each beat of `a` to each of `b`, averaged over the leads that show both."""
    energy_a = (a**2).sum(axis=-1)[:, :, None]
    energy_b = (b**2).sum(axis=-1)[:, None, :]
    similarity = 2 * (a @ b.transpose(0, 2, 1)) / (energy_a + energy_b + TINY)
    n_leads = ((energy_a > 0) & (energy_b > 0)).sum(axis=0)
    return 1 - similarity.sum(axis=0) / np.maximum(n_leads, 1)


def _from_template(shapes: Array, usable: Array, accepted: Array) -> Array:
    """Each beat's distance from its template, a weighted mean of the other accepted beats."""
    beat = np.arange(len(accepted))
    beats_apart = np.abs(beat[:, None] - beat)
    nearness = np.exp(-beats_apart / _TEMPLATE_BEATS) * (beats_apart > 0)
    weights = nearness * (usable & accepted)[:, None]  # leads × beats × neighbours
    total = weights.sum(axis=-1)
    template = weights @ shapes / np.where(total > 0, total, 1)[..., None]
    energy = (shapes**2 + template**2).sum(axis=-1) + TINY
    distance = np.minimum(((shapes - template) ** 2).sum(axis=-1) / energy, 1)
    # A lead gets more weight if its accepted beats are close to their templates.
    scatter = np.median(distance[:, accepted], axis=1)[:, None] + _LEAST_SCATTER
    lead_weight = usable * (total > 0) / scatter
    return (lead_weight * distance).sum(axis=0) / (lead_weight.sum(axis=0) + TINY)
