"""The settings of the grid. To add a null, give it a line in `TRUTHS`."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import product

import numpy as np

import mvgof_lite as gof

# Each is tested as given and as a family, exact and rounded: (family, member, alternative).
TRUTHS = {
    "box": (gof.UniformBox(), gof.UniformBox([0, 0], [1, 3]), lambda x: x**2 / [1, 3]),
    "beta": (gof.MultivariateBeta(), gof.MultivariateBeta([6, 8, 5]), lambda x: _crossed(x)),
    "t": (gof.StudentT(), gof.StudentT([0, 1], [[1, 0.5], [0.5, 1]], 5), np.exp),
    "Dirichlet": (gof.Dirichlet(), gof.Dirichlet([6, 8, 5]), lambda x: _two_kinds(x)),
    "Clayton": (gof.Copula("clayton"), gof.Copula("clayton", 3), lambda x: 1 - x),
    "Morgenstern": (gof.Morgenstern(), gof.Morgenstern(0.5), lambda x: _crossed(x)),
}


@dataclass(frozen=True)
class Case:
    """With `power` unset the null is true. Otherwise each test that is not exempt must reach it."""

    group: str
    label: str
    null: object
    draw: Callable  # from a generator to a sample
    samples: int = 1000
    resamples: int = 39
    statistics: tuple = ()  # by default, every one that applies
    power: float | None = None
    exempt: tuple = ()  # the tests that the manual says miss this departure
    options: dict = field(default_factory=dict)

    @property
    def name(self):
        return f"{self.group}: {self.label}"


def normal(d, rho=0.5):
    """Unit variances, and a mean that lies on no grid."""
    return gof.Normal(np.sqrt(np.arange(d) + 2), rho + (1 - rho) * np.eye(d))


def drawing(truth, n, change=lambda x: x):
    return lambda rng: change(truth.sample(n, rng))


def rounded(step):
    return lambda x: np.round(x / step) * step


def student(truth, n, df):
    """With the mean and covariance of the normal `truth`."""
    return lambda rng: (
        truth.mean
        + (truth.sample(n, rng) - truth.mean) * np.sqrt((df - 2) / rng.chisquare(df, (n, 1)))
    )


def _crossed(x):
    """Nearly the same margins, with the second column running against the first."""
    return np.c_[np.sort(x[:, 0]), np.sort(x[:, 1])[::-1] * np.linspace(0.9, 1, len(x))]


def _two_kinds(shares):
    """Every other row has ten times as much of the first part."""
    shares[::2, 0] *= 10
    return shares / shares.sum(axis=1, keepdims=True)


def _closed(shares, step=0.02):
    kept = rounded(step)(shares[:, :-1])
    return np.c_[kept, np.maximum(1 - kept.sum(axis=1), 0)]


def moved(far):
    def change(x):
        x[0, 0] += far
        return x

    return change


def both(truth, family=None):
    return [("fitted", family or gof.Normal()), ("given", truth)]


def sizes():
    shapes = [(8, 2, 0.5), (20, 2, 0.5), (20, 3, 0.99), (13, 10, 0.5), (50, 30, 0.5), (60, 50, 0.9)]
    for n, d, rho in shapes:
        truth = normal(d, rho)
        for kind, null in both(truth):
            label, samples = f"{n} × {d}, ρ = {rho}, {kind}", 1000 if d < 30 else 400
            yield Case("size", label, null, drawing(truth, n), samples)


def rounding():
    truth = normal(2)
    for n, step, (kind, null) in product((30, 100, 500, 2000), (0.05, 0.1, 0.25, 0.5), both(truth)):
        draw, effort = drawing(truth, n, rounded(step)), (1000, 39) if n < 500 else (500, 19)
        yield Case("rounded", f"n = {n}, step {step}, {kind}", null, draw, *effort)
    untidy = {
        "step 1": (truth, 100, rounded(1)),
        "ρ = 0.97, step 0.5": (normal(2, 0.97), 100, rounded(0.5)),
        "10 columns, step 0.5": (normal(10), 100, rounded(0.5)),
        "8 rows, step 0.5": (truth, 8, rounded(0.5)),
        "two steps, float32": (truth, 200, lambda x: np.float32(rounded(np.r_[0.1, 0.3])(x))),
        "inches in whole cm": (truth, 200, lambda x: np.round(2.54 * np.round(68 + 3 * x))),
    }
    for label, (source, n, change) in untidy.items():
        yield Case("untidy", label, gof.Normal(), drawing(source, n, change))


def batteries():
    for (n, d), step in product([(13, 10), (100, 2)], (None, 0.25, 0.5)):
        draw = drawing(normal(d), n, rounded(step)) if step else drawing(normal(d), n)
        names = tuple(gof.statistics.default_battery("normal"))
        yield Case("battery", f"{n} × {d}, step {step}", gof.Normal(), draw, 1000, 199, names)


def designs():
    rng = np.random.default_rng(0)
    covariates, groups = rng.lognormal(size=(30, 10)), rng.choice(list("abcd"), 120)
    offsets = 2.3 * (groups[:, None] == ["a", "c"])
    settings = {
        "ten skewed covariates, n = 30": (covariates, covariates @ rng.normal(size=(10, 2))),
        "four groups, n = 120": (groups, offsets),
    }
    for (label, (design, means)), step in product(settings.items(), (None, 0.5)):
        change = (lambda x, m=means, s=step: rounded(s)(x + m)) if step else means.__add__
        draw = drawing(normal(2), len(means), change)
        yield Case(
            "design", f"{label}, step {step}", gof.Normal(), draw, options={"design": design}
        )


def other_nulls():
    for name, (family, truth, change) in TRUTHS.items():
        step = np.round(truth.sample(10_000, 0).std(axis=0).min() / 4, 2)
        for kind, null in both(truth, family):
            yield Case("nulls", f"{name}, {kind}", null, drawing(truth, 30), 400, 19)
            draw = drawing(truth, 300, rounded(step))
            yield Case("nulls", f"{name}, {kind}, rounded", null, draw, 400, 19)
            draw = drawing(truth, 200, change)
            options = {"power": 0.8, "exempt": ("mcassey", "bickel_rosenblatt", "kde")}
            yield Case("nulls", f"{name}, {kind}, false", null, draw, 100, 19, **options)


def rounded_nulls():
    for end in (0.03, -0.045):
        draw = drawing(gof.UniformBox([end] * 2, [1 - end] * 2), 500, rounded(0.1))
        yield Case("nulls", f"box from {end}, fitted, step 0.1", gof.UniformBox(), draw, 400, 19)
    draw = drawing(gof.Dirichlet([6, 8, 9]), 500, _closed)
    yield Case("nulls", "Dirichlet, fitted, rounded to sum to 1", gof.Dirichlet(), draw, 400, 19)
    draw = drawing(gof.Dirichlet([6, 8, 9]), 500, lambda x: _closed(x, np.r_[0.05, 0.01]))
    yield Case("nulls", "Dirichlet, fitted, two steps and the rest", gof.Dirichlet(), draw, 400, 19)
    for label, steps in {"whole": 1, "three steps": np.r_[5, 1, 0.1]}.items():
        draw = drawing(gof.Dirichlet([6, 8, 9]), 500, lambda x, s=steps: rounded(s)(100 * x))
        yield Case("nulls", f"Dirichlet, fitted, per cent, {label}", gof.Dirichlet(), draw, 400, 19)


def powers():
    for n, d in [(100, 2), (100, 5), (100, 10), (200, 20), (300, 50)]:
        truth, size = normal(d, 0), f"{n} × {d}"
        for shift in (-1, 1):
            draw = drawing(truth, n, lambda x, shift=shift: x + shift)
            yield Case("power", f"{size}, shift {shift:+}", truth, draw, 100, power=0.8)
        # The KS family and mvks look at the middle of a law more than at its tails.
        central = ("ks", "ks_approx", "cramer_von_mises", "anderson_darling", "mvks")
        central += ("peacock", "fasano_franceschini", "mcassey")
        draw = student(truth, n, 3)
        yield Case("power", f"{size}, t(3)", gof.Normal(), draw, 100, power=0.8, exempt=central)
    truth = normal(2)
    for label, change in {"exact": lambda x: x, "step 0.25": rounded(0.25)}.items():
        draw = lambda rng, change=change: change(student(truth, 100, 5)(rng))  # noqa: E731
        yield Case("loss", f"t(5), {label}", gof.Normal(), draw, power=0.1)


def outliers():
    sensitive = ("mardia", "mshapiro", "royston", "doornik_hansen", "energy", "bickel_rosenblatt")
    for d, far in product((1, 2, 10), (-50, 50)):
        draw = drawing(normal(d), 100, moved(far))
        yield Case("outlier", f"{far:+} in 100 × {d}", gof.Normal(), draw, 100, 39, sensitive, 0.9)
        if d == 1:
            label, names = f"{far:+} in 100 × 1, given", ("anderson_darling",)
            yield Case("outlier", label, normal(1), draw, 100, 39, names, 0.9)


GROUPS = (sizes, rounding, batteries, designs, other_nulls, rounded_nulls, powers, outliers)
CASES = {case.name: case for group in GROUPS for case in group()}
