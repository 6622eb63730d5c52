"""The data and the null, made ready for testing: checked, fitted, and with their resampler."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from .._numerics import row_sums
from .._types import Seed, Workers
from ..montecarlo.experiment import Experiment
from ..montecarlo.resampling import Resampler, draws_as_normal
from ..nulls import Normal, Null, digest
from ..sample import assumptions
from ..sample.covariates import Covariates, sample_and_design
from ..sample.rounding import Rounding
from ..sample.ties import repeated_rows
from ..sample.validation import Sample, as_sample
from .departure import departure
from .diagnosis import Diagnosis, diagnose

LARGE, _MOST_REGULAR_COLUMNS = 2001, 100


@dataclass(frozen=True)
class Subject:
    """What the tests of a battery share. `sample` is what they see, such as residuals or ranks."""

    sample: Sample
    family: Null
    model: Null
    resampler: Resampler
    rounding: Rounding
    too_coarse: bool
    fitted_to: str | None  # the digest of the data that the model was fitted to
    warnings: list[str]
    if_rejected: list[str]  # warnings that are worth reading only then

    @property
    def design(self) -> Covariates | None:
        return self.resampler.design

    @property
    def rounded(self) -> bool:
        """Whether the resamples are. A grid can be too fine to matter."""
        return self.resampler.rounding is not None

    def experiment(self, rng: Seed, workers: Workers, progress: bool | None) -> Experiment:
        """The simulation of data like these, under the null."""
        n, d = self.sample.values.shape
        return Experiment(self.family, self.model, n, d, rng, workers, progress, self.resampler)

    @cached_property
    def is_large_and_regular(self) -> bool:
        """Whether the moments of these data have nearly the law of a large normal sample's."""
        x, design = self.sample.values, self.design
        n, d = x.shape
        if type(self.family) is not Normal or not self.family.is_family:
            return False
        if n < max(LARGE, 2 * d * d) or d > _MOST_REGULAR_COLUMNS:
            return False
        if design:  # unequal leverages give the residuals unequal variances, and so heavy tails
            uneven = n * row_sums(design.basis**2).var()
            if design.rank > n / 50 or d * uneven > 0.1 * math.sqrt(n):
                return False
        # A step of h standard deviations lowers the kurtosis by h⁴/120.
        return self.rounding.coarseness(x) <= min(0.75, (64 / math.sqrt(n)) ** 0.25)

    @cached_property
    def departure(self) -> tuple[float, float]:
        return departure(self.sample.values, self.resampler)

    @cached_property
    def diagnosis(self) -> Diagnosis:
        return diagnose(self.sample, self.resampler, self.is_large_and_regular)


def as_subject(null: Null, data: Any, nan_policy: str, resolution: Any, design: Any) -> Subject:
    if design is None:
        raw, linear = as_sample(data, nan_policy), None
    elif draws_as_normal(null) and null.is_family:
        raw, linear = sample_and_design(data, design, nan_policy)
    else:
        raise ValueError(
            f"A design tests residuals for normality, so the null must be Normal(), not {null!r}."
        )
    try:
        null.check(raw)
    except ValueError:
        if null.is_family or not _only_rounded_outside(null, raw, resolution):
            raise
    # A result is read later, and must not follow a change that is then made to the null.
    null = (null.own_copy() if null.fingerprint() else null).suited_to(raw)
    tested = linear.checked_residuals(raw) if linear else raw
    sample = replace(tested, values=null.observed(tested.values))
    model = null.fit_each(sample.values)
    drawn = model.sample(1, 0).shape[1]
    if drawn != len(raw.columns):
        raise ValueError(
            f"The null has dimension {drawn}, but data has {len(raw.columns)} columns."
        )
    rounding = Rounding.of(raw, resolution)
    if getattr(null, "ranks", False):  # its resamples take the data's own ties, whatever they are
        rounding, warnings, too_coarse = Rounding((None,) * drawn), [], False
    else:
        warnings = rounding.warnings(raw, tested.values)
        too_coarse = bool(rounding.too_coarse(raw, tested.values))
    resampler = Resampler(
        model,
        tested.values,
        rounding if rounding.matters(tested.values) else None,
        linear,
        raw.values - tested.values if linear else None,
    )
    found, drifting = _broken_assumptions(null, raw, tested, rounding, linear, too_coarse)
    warnings += found + raw.notes + null.remarks(raw)
    if null.fitted_to and null.fitted_to == digest(raw.values):
        warnings.append(
            "This null was fitted to these same data, but is tested as if it had been given, so "
            f"the p-value is far too large. Pass the family, {null._family()!r}, which is "
            "refitted in every resample."
        )
    fitted_to = digest(raw.values) if null.is_family else null.fitted_to
    return Subject(
        sample, null, model, resampler, rounding, too_coarse, fitted_to, warnings, drifting
    )


def _broken_assumptions(
    null: Null,
    raw: Sample,
    tested: Sample,
    rounding: Rounding,
    linear: Covariates | None,
    too_coarse: bool,
) -> tuple[list[str], list[str]]:
    """Notes, and those for a rejection only. A check is left out where another fault upsets it."""
    free, rank = replace(tested, values=null.free(tested.values)), linear.rank if linear else 1
    dependent, drifting = assumptions.dependence(tested.values, raw.values, rank)
    notes = assumptions.derived_column(free, rounding.steps[: free.values.shape[1]])
    if not (notes or too_coarse):
        notes = repeated_rows(null.free(raw.values))
    if linear:
        notes += linear.notes() + ([] if dependent else assumptions.unequal_spread(tested, linear))
    return dependent + notes, drifting


def _only_rounded_outside(null: Null, sample: Sample, resolution: Any) -> bool:
    """Whether the data pass once their extremes are moved half a step inward."""
    x, half = sample.values, 0.499 * Rounding.of(sample, resolution).steps
    try:
        null.check(replace(sample, values=x.clip(x.min(axis=0) + half, x.max(axis=0) - half)))
    except ValueError:
        return False
    return True
