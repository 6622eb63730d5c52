"""How far the data are from the model: the largest error in the chance of an event.

The events are that some view of a row lies below a value: see `_views`. Their chances under the
model come from resamples, so that rounding, ranks and designs count as they do in a test.
"""

import math
from collections.abc import Iterator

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
        mean, cov = moments(draws)
        sd, correlation = correlations(cov + 1e-300 * np.eye(len(cov)))
        z, drawn = (((each - mean) / sd).T.copy() for each in (x, draws))
        frame = _worst_pairs(z, drawn), correlation + 1e-12 * np.eye(len(sd))
        gaps = list(map(_largest_gap, _views(z, *frame), _views(drawn, *frame)))
    noise, kinds = (1 / len(x) + 1 / len(draws)) / 2, len(sd) ** 2 + 3  # with every pair
    by_chance = noise * math.log(2 * len(gaps)) / (2 if model.estimated else 1)
    estimate = math.sqrt(max(max(gaps) ** 2 - by_chance, 0))
    return estimate, min(1.0, math.sqrt(noise * math.log(2 * kinds / 0.05)))


def _some_rows(x: Array, most: int, rng: np.random.Generator) -> Array:
    return x[rng.random(len(x)) < most / len(x)] if len(x) > most else x


def _worst_pairs(data: Array, model: Array) -> Array:
    """The pairs of standardised columns whose joint moments the model misses most."""

    def joint(z: Array) -> Array:
        powers = np.vstack([bounded := np.tanh(z), abs(bounded)])
        return np.cov(powers).reshape(2, len(z), 2, len(z))

    misses = abs(joint(data) - joint(model)).max(axis=(0, 2))
    pairs = np.transpose(np.triu_indices(len(data), 1))
    return pairs[np.argsort(-misses[*pairs.T])[:_MOST_PAIRS]]


def _views(z: Array, pairs: Array, correlation: Array) -> Iterator[Array]:
    """The columns; sums and differences of two; the least and the largest; the distance."""
    yield from z
    for j, k in pairs:
        yield from (z[j] + z[k], z[j] - z[k])
    yield from (z.min(axis=0), z.max(axis=0))
    yield squared_distances(z.T, np.zeros(len(z)), correlation)


def _largest_gap(data: Array, model: Array) -> float:
    """At evenly spaced quantiles of both samples, each raised past its own ties."""
    data, model = np.sort(data), np.sort(model)
    cuts = np.r_[data[:: len(data) // _CUTS + 1], model[:: len(model) // _CUTS + 1]]
    cuts += 1e-7 * (model[len(model) * 3 // 4] - model[len(model) // 4])
    shares = [each.searchsorted(cuts, "right") / len(each) for each in (data, model)]
    return float(np.abs(shares[0] - shares[1]).max())
