"""Pictures of results."""

from collections.abc import Callable, Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._numerics import moments, squared_distances
from .._text import format_pvalue
from .._types import Array
from .subject import Subject

_DATA, _MODEL = "#D55E00", "#0072B2"


def plot_results(
    results: Mapping[str, Any], new_figure: Callable[..., Figure] = plt.figure
) -> Figure:
    """A row for each titled result: its null distribution, and two views of the misfit.

    A battery shows the test with the smallest p-value.
    """
    figure = new_figure(figsize=(11, 3.7 * len(results)), layout="constrained")
    rows: Any = figure.subfigures(len(results), squeeze=False)
    for row, (title, result) in zip(rows.flat, results.items()):
        result = min(getattr(result, "tests", {"": result}).values(), key=lambda test: test.pvalue)
        if title:
            row.suptitle(title, parse_math=False, usetex=False)
        subject, axes, rng = result._subject, row.subplots(1, 3), np.random.default_rng(0)
        n, d = subject.sample.values.shape
        _null_distribution(axes[0], result)
        _scatter(axes[1], result, subject.family.observed(subject.model.sample(4000, rng)))
        count = int(np.clip(2_000_000 // (n * d), 19, 199))
        _band(axes[2], subject, subject.family.observed(subject.resampler.draw(count, n, rng)))
    return figure


def _null_distribution(axes: Axes, result: Any) -> None:
    subject, values = result._subject, result.null_distribution
    observed, label = result.statistic, result._measure.name
    # Where the values hide what was compared, as a sign or digits that vary, show the scores.
    hidden = result._measure.tail == "both" or (
        values is not None and np.allclose(values, observed, rtol=1e-9, atol=0)
    )
    if values is None or hidden:  # a small run stands in
        experiment, measure = subject.experiment(0, None, False), [result._measure]
        count = int(np.clip(4 / experiment.seconds(measure), 30, 2000))
        values = experiment.simulate(measure, count, scores=hidden)[:, 0]
        observed = experiment.measure(measure, subject.sample.values[None], hidden)[0, 0]
        label += " score" * hidden
    values = values[np.isfinite(values)]
    shown = values[values <= max(np.quantile(values, 0.995), observed)]
    if np.allclose(shown, shown[0], rtol=1e-9, atol=0):
        shown = np.full(len(shown), shown[0])
    axes.hist(shown, bins=min(40, len(shown) // 5 + 1), color=_MODEL, alpha=0.6, label="resamples")
    axes.axvline(observed, color=_DATA, label="the data")
    title = f"Null distribution; p-value {format_pvalue(result.pvalue)}"
    axes.set(title=title, xlabel=label, ylabel="resamples")
    axes.legend()


def _scatter(axes: Axes, result: Any, model: Array) -> None:
    """The two columns whose margins fit worst, over a cloud from the model."""
    sample = result._subject.sample
    x, (n, d) = sample.values, sample.values.shape
    shares = [
        np.searchsorted(np.sort(model[:, j]), np.sort(x[:, j])) / len(model) for j in range(d)
    ]
    misfit = np.abs(np.array(shares) - (np.arange(n) + 0.5) / n).max(axis=1)
    pair = np.sort(np.argsort(-misfit)[:2])
    if d == 1:
        bins: Any = np.histogram_bin_edges(np.r_[x[:, 0], np.quantile(model, [0.005, 0.995])], 25)
        axes.hist(model[:, 0], bins, density=True, color=_MODEL, alpha=0.4, label="the model")
        axes.hist(x[:, 0], bins, density=True, color=_DATA, histtype="step", label="the data")
        axes.set(title="Data and model", ylabel="density")
    else:
        axes.plot(*model[:, pair].T, ".", ms=2, color=_MODEL, alpha=0.2, label="the model")
        axes.plot(*x[:5000, pair].T, ".", ms=4, color=_DATA, label="the data")
        axes.set_title("Data and model" + " (worst two margins)" * (d > 2))
        axes.set_ylabel(_label(sample.columns[pair[1]]), parse_math=False, usetex=False)
        if "centre" in result.details:
            peak = result.details["centre"][pair]
            axes.plot(*peak, "ko", ms=16, mfc="none", label="largest gap")
    axes.set_xlabel(_label(sample.columns[pair[0]]), parse_math=False, usetex=False)
    axes.legend(fontsize="small")


def _band(axes: Axes, subject: Subject, resamples: Array) -> None:
    """The ordered Mahalanobis distances, against their pointwise range in resamples."""
    null = subject.model
    x, resamples = null.free(subject.sample.values), null.free(resamples)
    fixed = None if null.estimated else moments(null.free(null.observed(null.sample(100_000, 1))))

    def distances(samples: Array) -> Array:
        ordered = np.sort(np.sqrt(squared_distances(samples, *(fixed or moments(samples)))))
        return ordered[..., np.unique(np.linspace(0, len(x) - 1, 1000).astype(int))]

    low, middle, high = np.quantile(distances(resamples), [0.025, 0.5, 0.975], axis=0)
    axes.fill_between(middle, low, high, color=_MODEL, alpha=0.3, label="95% of resamples")
    axes.plot(middle, distances(x), ".", ms=4, color=_DATA, label="the data")
    axes.set(title="Distance from the centre", xlabel="expected", ylabel="observed")
    axes.legend(fontsize="small")


def _label(column: Any) -> str:
    return f"column {column}" if isinstance(column, int) else str(column)[:60]
