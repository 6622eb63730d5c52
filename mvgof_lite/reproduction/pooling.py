"""One p-value for all the cells of a part. docs/verdicts.md gives the rule and its reasons."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from .._types import Array
from .estimates import Estimate, Repeats, Residual
from .records import LEVEL as LEVEL

# Each check by the fault that it finds, and as it is named beside a p-value.
_CHECKS = {
    "a cell is out of range": "one stray cell",
    "the print is too high": "a common excess in the print",
    "the print is too low": "a common shortfall in the print",
    "the print scatters too much": "too much scatter",
    "the print scatters too little": "too little scatter",
    "the cells are too unusual together": "the cells together",
}


class Printed(NamedTuple):
    """A printed number, and the unit of its last digit."""

    value: float
    step: float

    @property
    def interval(self) -> tuple[float, float]:
        half = self.step / 2 * (1 + 1e-9)
        return self.value - half, self.value + half


@dataclass(frozen=True)
class Fit:
    """How a part's printed numbers stand to one reading.

    `cause` names the check with the smallest p-value. `bias` is a z-score, positive where the
    print is above ours. One cell with a p-value under `cell_level` rejects the part.
    """

    p: float
    cause: str
    cell_level: float
    chi_square: float = 0.0
    freedom: int = 0
    bias: float = 0.0
    exact: bool = False  # whether nothing was simulated
    worst: str = ""  # the row that these figures describe, where rows were pooled apart
    floor: bool = False  # whether a cell lies beyond all our repeats, so that p is only a bound

    @property
    def near(self) -> bool:
        """Whether another seed may well fall on the other side of the threshold."""
        return LEVEL / 10 < self.p < 10 * LEVEL and not self.floor

    @property
    def fits(self) -> bool:
        return self.p >= LEVEL

    def __str__(self) -> str:
        if self.exact:
            return f"ours {'rounds' if self.fits else 'does not round'} to the print"
        p = f"p {'≤' if self.floor else '='} {self.p:.{1 if self.p < 0.01 else 2}g}"
        p = "p < 1e-9" if self.p < 1e-9 else "p > 0.5" if self.p > 0.5 else p
        p += " in every check" if self.p > 0.5 else f" for {_CHECKS[self.cause]}"
        row = f" in {self.worst}, the worst row" * bool(self.worst)
        return f"χ² = {self.chi_square:,.0f} on {self.freedom}{row}, {p}" if self.freedom else p


def pool(cells: Sequence[tuple[Estimate, Printed]]) -> Fit:
    """Run each check that suits these cells, and join them by Bonferroni's inequality."""
    alone = min(estimate.pvalue(*printed.interval) for estimate, printed in cells)
    checks = {"a cell is out of range": alone * len(cells)}
    residuals = [r for estimate, printed in cells if (r := estimate.residual(*printed))]
    chi_square, freedom, bias = 0.0, 0, 0.0
    if len(residuals) > 1:
        (chi_square, bias), freedom = quadratic_form(residuals), len(residuals)
        checks[f"the print is too {'high' if bias > 0 else 'low'}"] = 2 * special.ndtr(-abs(bias))
        checks["the print scatters too much"] = special.chdtrc(freedom, chi_square)
        if not any(residual.at_most for residual in residuals):
            checks["the print scatters too little"] = special.chdtr(freedom, chi_square)
    repeated = [(e, printed) for e, printed in cells if isinstance(e, Repeats)]
    if len(repeated) > 1:
        sums, observed = fisher_sums(repeated), fisher_sums(repeated, [p[:1] for _, p in repeated])
        as_unusual = np.sum(sums <= observed + 1e-9)
        checks["the cells are too unusual together"] = (1 + as_unusual) / (1 + len(sums))
    cell_level = LEVEL / len(checks) / len(cells)
    if any(2 / (1 + len(estimate.results)) >= cell_level for estimate, _ in repeated):
        raise ValueError(f"This part needs {2 / cell_level:,.0f} repeats, or no cell could fail.")
    cause = min(checks, key=checks.__getitem__)
    # Several p-values may be 0, and these say the most. Each is then itself under 1e-9.
    if abs(bias) > 6.4 and bias**2 > chi_square / 5:
        cause = f"the print is too {'high' if bias > 0 else 'low'}"
    elif freedom and checks["the print scatters too much"] < 1e-10:
        cause = "the print scatters too much"
    p = min(1.0, float(len(checks) * min(checks.values())))
    exact = all(estimate.paper_se == estimate.draws_behind == 0 for estimate, _ in cells)
    floor = any(e.pvalue(*x.interval) <= 2 / (1 + len(e.results)) for e, x in repeated)
    return Fit(p, cause, cell_level, chi_square, freedom, bias, exact, floor=floor)


def joined(fits: Mapping[str, Fit]) -> Fit:
    """One fit for rows whose dependence is unknown, which Bonferroni's inequality allows for."""
    worst = min(fits, key=lambda row: fits[row].p)
    cell_level = min(fit.cell_level for fit in fits.values()) / len(fits)
    p = min(1.0, len(fits) * fits[worst].p)
    return replace(fits[worst], p=p, cell_level=cell_level, worst=worst)


def quadratic_form(residuals: Sequence[Residual]) -> tuple[float, float]:
    """The chi-square of the gaps, and the z-score of their common shift on the probit scale."""
    ours, theirs, rounding = np.array([r[:3] for r in residuals]).T
    # The arcsine keeps the gaps close to normal near 0 and 1.
    angles = np.arcsin(np.sqrt(np.clip([theirs, ours], 0, 1)))
    gaps = (angles[0] - angles[1]) * 2 * np.sqrt(ours * (1 - ours))
    covariance, by_sample = np.diag(rounding**2 / 12), defaultdict(list)
    for i, residual in enumerate(residuals):
        for noise in residual.noises:
            by_sample[noise.sample].append((i, noise.event, math.sqrt(noise.variance)))
    for shared in by_sample.values():
        cells, events, sd = map(np.array, zip(*shared))
        covariance[np.ix_(cells, cells)] += _correlation(events) * np.outer(sd, sd)
    shift = np.exp(-(special.ndtri(ours) ** 2) / 2)
    weighted, direction = np.linalg.solve(covariance, np.c_[gaps, shift]).T
    return float(gaps @ weighted), float(shift @ weighted / math.sqrt(shift @ direction))


def _correlation(events: Array) -> Array:
    """Of events given as rows of flags, or as the probabilities of nested ones."""
    if events.ndim == 1:
        both = np.minimum.outer(events, events)
    else:
        both = np.array([np.count_nonzero(events & row, axis=1) for row in events]) / len(events.T)
    shares = np.diag(both)
    covariance = both - np.outer(shares, shares)
    covariance += np.diag(shares == 0)  # in a small run, no null draw may pass a far cut-off
    sd = np.sqrt(np.diag(covariance))
    return covariance / np.outer(sd, sd)


def fisher_sums(cells: Sequence[tuple[Repeats, Printed]], prints: Any = None) -> Any:
    """Fisher's sum of log p-values, for each repeat or for each column of other `prints`."""
    total = 0.0
    for i, (estimate, (_, step)) in enumerate(cells):
        numbers = estimate.results if prints is None else np.asarray(prints[i])
        places, values = pd.factorize(np.round(numbers / step))
        total = total + np.log(estimate.pvalues(*Printed(values * step, step).interval))[places]
    return total


def fitting_range(estimate: Estimate, step: float, level: float) -> tuple[float, float]:
    """The least and the greatest printed value with a p-value of at least `level`."""
    centre = round(estimate.value / step)
    stride = max(1, round(6 * math.hypot(estimate.se, estimate.paper_se) / step))

    def fits(units: int) -> bool:
        return estimate.pvalue(*Printed(units * step, step).interval) >= level

    def end(sign: int) -> float:
        inside, outside = 0, stride
        while fits(centre + sign * outside):
            inside, outside = outside, 2 * outside
            if outside > 1e12:
                return sign * math.inf
        while outside - inside > 1:
            middle = (inside + outside) // 2
            inside, outside = (
                (middle, outside) if fits(centre + sign * middle) else (inside, middle)
            )
        return (centre + sign * inside) * step

    return end(-1), end(1)
