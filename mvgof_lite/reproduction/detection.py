"""What a verdict is worth: how large an error its test would have caught."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import special

from .._types import Array
from .estimates import Estimate, Repeats
from .pooling import Printed, fisher_sums, quadratic_form

CHANCE = 0.8
_SCORES = special.ndtri(np.arange(0.5, Repeats.FEWEST) / Repeats.FEWEST)


def detectable(
    cells: Sequence[tuple[Estimate, float]], ranges: Sequence[tuple[float, float]], level: float
) -> float:
    """The least error that is caught with that chance, whether all cells gain it or all lose it.

    Each cell comes with the unit of its last digit, and has a range of printed values that fit.
    `level` is that of each check. Only the likeliest check is counted. The result is infinite
    where cells at the end of their scale cannot move.
    """
    steps = np.array([step for _, step in cells])
    lows, highs = np.transpose(ranges)
    limits = np.transpose([estimate.limits for estimate, _ in cells])
    sound = np.transpose([_sound_prints(estimate) for estimate, _ in cells])
    repeated = [i for i, (estimate, _) in enumerate(cells) if isinstance(estimate, Repeats)]
    repeats = [(e, Printed(e.value, step)) for e, step in cells if isinstance(e, Repeats)]
    unusual = np.quantile(fisher_sums(repeats), level) if len(repeats) > 1 else -math.inf

    def chance(error: float) -> float:
        prints = np.clip(sound + error, *limits)
        caught = ((prints < lows - steps / 2) | (prints > highs + steps / 2)).any(axis=1)
        caught |= fisher_sums(repeats, prints.T[repeated]) < unusual
        return max(caught.mean(), _chance_together(cells, error, level))

    return max(_least(chance, sign * steps.min()) for sign in (1, -1))


def _sound_prints(estimate: Estimate) -> Array:
    """What a paper without error might print, in the same order for every cell."""
    if isinstance(estimate, Repeats):
        return estimate.results[: len(_SCORES)]
    return estimate.value + math.hypot(estimate.se, estimate.paper_se) * _SCORES


def _chance_together(cells: Sequence[tuple[Estimate, float]], error: float, level: float) -> float:
    """A print with the error and no noise gives the mean of z, and the χ²'s noncentrality."""
    residuals = [r for e, step in cells if (r := e.residual(e.value + error, step))]
    if len(residuals) < 2:
        return 0.0
    (excess, bias), freedom = quadratic_form(residuals), len(residuals)
    scatter = 1 - special.chndtr(special.chdtri(freedom, level), freedom, min(excess, 1e4))
    return float(max(scatter, special.ndtr(abs(bias) + special.ndtri(level / 2))))


def _least(chance: Callable[[float], float], step: float) -> float:
    """By halving on a logarithmic scale, from a tenth of a step to a million, to within 2%."""
    low, high = 0.1, 1e6
    if chance(high * step) < CHANCE:
        return math.inf
    while high > 1.02 * low:
        middle = math.sqrt(low * high)
        low, high = (middle, high) if chance(middle * step) < CHANCE else (low, middle)
    return high * abs(step)
