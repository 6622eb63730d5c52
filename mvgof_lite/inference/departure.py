"""How far the data are from the model: the largest error in the chance of an event.

The events are half-lines of each column, half-planes of the sum and the difference of two
standardised columns, and balls of the Mahalanobis distance. Their chances under the model come
from resamples, so that rounding, ranks and designs count as they do in a test.
"""

import math
from collections.abc import Iterator
from itertools import combinations, islice

import numpy as np

from .._numerics import correlations, moments, squared_distances
from .._types import Array
from ..montecarlo.driver import one_blas_thread
from ..montecarlo.resampling import Resampler

_STREAM = np.random.SeedSequence(0, spawn_key=tuple(b"departure"))
_MOST_PAIRS, _CUTS, _MOST_VALUES = 10, 200, 1_000_000


def departure(x: Array, resampler: Resampler) -> tuple[float, float]:
    """The estimate, and a margin that holds the true value at least 95% of the time.

    Chance alone gives a largest gap of about 1/√n, so the usual square of that is taken off. The
    margin is the bound of Dvoretzky, Kiefer and Wolfowitz, joined over the kinds of event.
    """
    (n, d), model, rng = x.shape, resampler.model, np.random.default_rng(_STREAM)
    count = int(np.clip(_MOST_VALUES // (2 * n * d), 1, 30))
    with one_blas_thread():
        draws = model.observed(resampler.draw(count, n, rng)).reshape(-1, d)
        most = max(_MOST_VALUES // d, 100_000)
        x, draws = (model.free(_some_rows(each, most, rng)) for each in (x, draws))
        frame = moments(draws)
        gaps = list(map(_largest_gap, _views(x, *frame), _views(draws, *frame)))
    noise = (1 / len(x) + 1 / len(draws)) / 2
    by_chance = noise * math.log(2 * len(gaps)) / (2 if model.estimated else 1)
    estimate = math.sqrt(max(max(gaps) ** 2 - by_chance, 0))
    return estimate, min(1.0, math.sqrt(noise * math.log(2 * len(gaps) / 0.05)))


def _some_rows(x: Array, most: int, rng: np.random.Generator) -> Array:
    return x[rng.random(len(x)) < most / len(x)] if len(x) > most else x


def _views(x: Array, mean: Array, cov: Array) -> Iterator[Array]:
    """Each kind of event is that one of these lies below some value."""
    columns, (sd, _) = x.T.copy(), correlations(cov + 1e-300 * np.eye(len(cov)))
    yield from columns
    pairs = sorted(combinations(range(len(sd)), 2), key=lambda pair: pair[1] - pair[0])
    for j, k in islice(pairs, _MOST_PAIRS):  # neighbouring columns first
        yield columns[j] / sd[j] + columns[k] / sd[k]
        yield columns[j] / sd[j] - columns[k] / sd[k]
    yield squared_distances(x, mean, cov + np.diag(1e-12 * sd**2))


def _largest_gap(data: Array, model: Array) -> float:
    """At evenly spaced quantiles of both samples, each raised past its own ties."""
    data, model = np.sort(data), np.sort(model)
    cuts = np.r_[data[:: len(data) // _CUTS + 1], model[:: len(model) // _CUTS + 1]]
    cuts += 1e-7 * (model[len(model) * 3 // 4] - model[len(model) // 4])
    shares = [each.searchsorted(cuts, "right") / len(each) for each in (data, model)]
    return float(np.abs(shares[0] - shares[1]).max())
