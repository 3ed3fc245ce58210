"""Two ways to minimise the cost in Eq. 7 of the GLRT paper.

The cost is ``sum(abs(window - level - step * template))``. Every function takes many windows at
once: one per row, all of one even length. For any step, the best level is a median, so the fits
return only the step.

The exact fit uses a *split*, which divides a window's samples into two halves. At the best level,
the cost is the sum of the higher half of ``window - step * template`` minus the sum of the lower
half. With the split held fixed, that difference is a straight *line* as a function of the step.
The line never lies above the cost, and touches it at any step for which the split is the true one.
"""

from itertools import combinations

import numpy as np

from ecglib._arrays import Array

BATCH = 512  # windows at a time: few enough to stay in the processor's cache
_HEIGHT, _SLOPE = 0, 1  # the rows of an array of lines; the height is that at step 0
_PARALLEL = 1e-9  # slopes that differ by less are equal but for rounding error

# When to stop alternating is our choice. The paper typically needed under 10 rounds.
_SETTLED = 1e-3  # the level's last move, as a share of the window's mean absolute deviation
_MAX_ROUNDS = 20

# The steps at which `cost_bounds` takes a split, as multiples of the least-squares step.
_PROBES = (0, 1, 2)  # they affect only the speed


def fit_level(rows: Array) -> tuple[Array, Array]:
    """Each row's best level and its cost: Eq. 6 and 5, or 8 and 7 once the step is subtracted."""
    level = _median(rows)
    return level, np.abs(rows - level[:, None]).sum(axis=1)


def fit_alternating(windows: Array, template: Array) -> tuple[Array, Array]:
    """The paper's fit: each window's step, and how many rounds of Eq. 9 and 8 it took."""
    level, flat_cost = fit_level(windows)
    tolerance = _SETTLED * flat_cost / len(template)
    nonzero = template != 0
    # Whole-number weights add up exactly, so a tie in the weighted median is found reliably.
    weights = np.abs(template[nonzero])
    weights = np.rint(weights / weights.min()).astype(int)
    step, rounds = np.zeros((2, len(windows)))
    rows = np.arange(len(windows))  # the windows that are not finished
    while len(rows):
        batch, old_level = windows[rows], level[rows]
        step_by_sample = (batch[:, nonzero] - old_level[:, None]) / template[nonzero]
        step[rows] = _weighted_median(step_by_sample, weights)  # Eq. 9
        level[rows] = _median(batch - step[rows, None] * template)  # Eq. 8
        rounds[rows] += 1
        moving = np.abs(level[rows] - old_level) > tolerance[rows]
        rows = rows[moving & (rounds[rows] < _MAX_ROUNDS)]
    return step, rounds


def fit_exact(
    windows: Array, template: Array, cost_limit: Array | float = np.inf
) -> tuple[Array, Array]:
    """The exact fit, by the cutting-plane method: each window's step, and the rounds it took.

    Keep one falling and one rising line. The cost is nowhere below their crossing. Find the line
    that touches the cost at the crossing's step, and let it replace the one that slopes the same
    way. If the new line is horizontal, or is one of the two, that step is the minimum. The loop
    ends, because each round makes a line flatter and the number of splits is finite.

    A window is left unfinished once its least cost is known to be `cost_limit` or more.
    """
    windows = windows - _median(windows)[:, None]  # a large offset would reduce the sums' precision
    cost_limit = np.broadcast_to(cost_limit, len(windows))
    falling = _line(_split(template[None]), windows, template)  # true for a very negative step
    rising = -falling
    step, rounds = np.zeros((2, len(windows)))
    rows = np.arange(len(windows))  # the windows that are not finished
    while len(rows):
        step[rows], least_cost = _crossing(falling[:, rows], rising[:, rows])
        rows = rows[least_cost < cost_limit[rows]]
        batch = windows[rows]
        line = _line(_split(batch - step[rows, None] * template), batch, template)
        slope = line[_SLOPE]
        falling_slope, rising_slope = falling[_SLOPE, rows], rising[_SLOPE, rows]
        # Two lines that are both horizontal but for rounding error would cross at any step.
        new_falling = (falling_slope < slope) & (slope < np.minimum(0, rising_slope - _PARALLEL))
        new_rising = (rising_slope > slope) & (slope > np.maximum(0, falling_slope + _PARALLEL))
        falling[:, rows[new_falling]] = line[:, new_falling]
        rising[:, rows[new_rising]] = line[:, new_rising]
        rounds[rows] += 1
        rows = rows[new_falling | new_rising]
    return step, rounds


def cost_bounds(windows: Array, templates: Array) -> Array:
    """A lower bound on the cost of any step, as templates × windows.

    Finding a split takes a sort, which is the slow part, but one split gives every template a line.
    """
    windows = windows - _median(windows)[:, None]
    shape = templates.mean(axis=0) - templates.mean()
    least_squares_fit = np.outer(windows @ shape / (shape @ shape), shape)
    splits = [_split(shape[None]), _split(-shape[None])]
    splits += [_split(windows - probe * least_squares_fit) for probe in _PROBES]
    lines = [_line(split, windows, templates) for split in splits]
    bounds = np.zeros((len(templates), len(windows)))
    for one, other in combinations(lines, 2):
        with np.errstate(divide="ignore", invalid="ignore"):  # parallel lines, which are left out
            _, height = _crossing(one, other)
        opposite = one[_SLOPE] * other[_SLOPE] <= 0
        bounds = np.fmax(bounds, np.where(opposite, height, 0))
    return bounds


def _split(rows: Array) -> Array:
    """+1 for each row's higher half and -1 for its lower. Ties in the middle make the sum 0."""
    middle = np.sort(rows)[:, rows.shape[1] // 2, None]
    signs = np.sign(rows - middle)
    tied = signs == 0
    excess_per_tie = signs.sum(axis=1) / tied.sum(axis=1)
    return signs - tied * excess_per_tie[:, None]


def _line(split: Array, windows: Array, template: Array) -> Array:
    """The line of each window's split."""
    height, slope = (split * windows).sum(axis=1), -template @ split.T
    return np.array(np.broadcast_arrays(height, slope))


def _crossing(one: Array, other: Array) -> tuple[Array, Array]:
    """The step at which two lines meet, and their height there."""
    step = (one[_HEIGHT] - other[_HEIGHT]) / (other[_SLOPE] - one[_SLOPE])
    return step, one[_HEIGHT] + one[_SLOPE] * step


def _median(rows: Array) -> Array:
    """The median of each row. Sorting short rows takes under two thirds of np.median's time."""
    ordered, half = np.sort(rows), rows.shape[1] // 2
    return (ordered[:, half - 1] + ordered[:, half]) / 2


def _weighted_median(rows: Array, weights: Array) -> Array:
    """The weighted median of each row. A tie gives the midpoint of the two values."""
    row, order, total = np.arange(len(rows)), rows.argsort(), weights.sum()
    weight_so_far = weights[order].cumsum(axis=1)
    upper = (weight_so_far > total // 2).argmax(axis=1)
    tied = 2 * weight_so_far[row, upper - 1] == total
    lower = upper - tied
    return (rows[row, order[row, lower]] + rows[row, order[row, upper]]) / 2
