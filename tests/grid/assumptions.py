"""Normal data that break an assumption, and sound data that must not be said to.

A case draws (data, options of `goodness_of_fit`). The null is `Normal()` unless the options say so.
"""

import warnings
import zlib

import numpy as np
from scipy import signal

import mvgof_lite as gof


def normal(rng, n, d, rho=0.5):
    return gof.Normal(np.zeros(d), rho + (1 - rho) * np.eye(d)).sample(n, rng)


def series(lag_one, n=200, d=3, columns=slice(None)):
    def draw(rng):
        x = normal(rng, n + 200, d)
        x[:, columns] = signal.lfilter([1], [1, -lag_one], x[:, columns], axis=0)
        return x[200:], {}

    return draw


def visits(subjects, each, share=0.8, by_visit=False, design=False, shape=lambda x: x):
    def draw(rng):
        who = np.arange(subjects * each) % subjects
        who = who if by_visit else np.sort(who)
        own = shape(normal(rng, len(who), 3))
        x = share**0.5 * normal(rng, subjects, 3)[who] + (1 - share) ** 0.5 * own
        return x, {"design": who.astype(str)} if design else {}

    return draw


def changed(n, d, change, rho=0.5):
    return lambda rng: (change(normal(rng, n, d, rho), rng), {})


def repeated(count, unit=0):
    def change(x, rng):
        x = (x / unit).round() if unit else x
        return rng.permutation(np.vstack([x, x[:count]]))

    return change


def heaped(sd, fine, coarse, share):
    def change(x, rng):
        steps = np.where(rng.random(x.shape) < share, coarse, fine)
        return ((120 + sd * x) / steps).round() * steps

    return change


def imputed(share, finish):
    def change(x, rng):
        x = (50 + 10 * x).round()
        return np.where(rng.random(x.shape) < share, finish(x.mean(axis=0)), x)

    return change


def likert(rng):
    items = 4 + 0.8 * normal(rng, 500, 3)[..., None] + rng.normal(0, 0.8, (500, 3, 7))
    return items.round().clip(1, 7).mean(axis=2).round(1), {}


def derived(formula, digits):
    def change(x, rng):
        x = (100 + 10 * x).round()
        return np.c_[x, formula(x).round(digits)]

    return change


def spread(n, sd, shape=lambda x: x, groups=2, covariate=False):
    def draw(rng):
        level = rng.random(n) if covariate else np.arange(n) * groups // n / (groups - 1)
        x = shape(normal(rng, n, 3)) * (1 + (sd - 1) * level[:, None]) + level[:, None]
        return x, {"design": level if covariate else level.astype(str)}

    return draw


def counts(totals, digits=15):
    def draw(rng):
        drawn = rng.multinomial(rng.integers(*totals, 200), rng.dirichlet([60, 80, 50], 200))
        return (drawn / drawn.sum(axis=1, keepdims=True)).round(digits), {"null": gof.Dirichlet()}

    return draw


def appended(formula, n=200, d=3):
    return changed(n, d, lambda x, _: np.c_[(x := 50 + 10 * x), formula(x)])


def grouped(change, groups=4, n=200):
    def draw(rng):
        level = np.arange(n) * groups // n
        return change(normal(rng, n, 3), level[:, None]), {"design": level.astype(str)}

    return draw


def by_first(x, rng):
    return x[np.argsort(-x[:, 0])]


DEPENDENT = {
    "time series, 0.8": series(0.8),
    "time series, 0.5": series(0.5),
    "time series, 0.99": series(0.99),
    "time series, −0.8": series(-0.8),
    "time series, 0.8, 60 rows": series(0.8, 60),
    "time series in one column of six": series(0.9, d=6, columns=0),
    "50 subjects × 4 visits": visits(50, 4),
    "50 subjects, visit by visit": visits(50, 4, by_visit=True),
    "time series beside its year": lambda rng: (np.c_[range(200), series(0.8)(rng)[0]], {}),
    "5 sites × 40 rows": visits(5, 40, 0.5),
}
REPEATED = {
    "a fifth of the rows repeated": changed(83, 4, repeated(17)),
    "a fifth repeated, rounded": changed(83, 4, repeated(17, 0.2)),
    "two rows repeated, ten columns": changed(98, 10, repeated(2)),
    "all twice, coarse": changed(500, 2, repeated(500, 0.3)),
    "all pasted twice": changed(100, 4, lambda x, _: np.vstack([x, x])),
    "all twice, rounded, two columns": changed(100, 2, repeated(100, 0.1)),
}
HEAPED = {
    "to 2, and 30% to 10": changed(500, 2, heaped(15, 2, 10, 0.3)),
    "to 1, and 20% to 5": changed(1000, 3, heaped(8, 1, 5, 0.2)),
    "means of seven items": likert,
    "cm in whole inches": changed(1000, 3, lambda x, _: ((170 + 7 * x).round() / 2.54).round()),
    "0.1 °F in 0.1 °C": changed(1000, 3, lambda x, _: ((66.2 + 0.7 * x).round(1) / 1.8).round(1)),
    "cm in inches, two columns": changed(
        1000, 2, lambda x, _: ((170 + 7 * x).round() / 2.54).round()
    ),
    "a detection limit": changed(300, 3, lambda x, _: np.maximum(5 * x, -7).round()),
    "10% by the rounded mean, SD 5": changed(200, 3, lambda x, r: imputed(0.1, np.round)(x / 2, r)),
    "10% replaced by the mean": changed(200, 3, imputed(0.1, lambda mean: mean)),
    "10% by the rounded mean": changed(200, 3, imputed(0.1, np.round)),
}
DERIVED = {
    "three trials and their mean": changed(100, 3, derived(lambda x: x.mean(axis=1), 0)),
    "their mean to one decimal": changed(100, 3, derived(lambda x: x.mean(axis=1), 1)),
    "a mean with one typo": appended(lambda x: x.mean(axis=1).round(1) + 10 * np.eye(200)[5]),
    "a body-mass index, 30 rows": appended(lambda x: (x[:, 0] / x[:, 1] ** 2).round(5), 30, 2),
    "the best of three": appended(lambda x: x.max(axis=1)),
    "the SD of three": appended(lambda x: x.std(axis=1)),
    "a product of centred columns": appended(lambda x: (x[:, 0] - 50) * (x[:, 1] - 50)),
    "a percentile rank": appended(lambda x: x[:, 0].argsort().argsort() // 2),
    "two columns and their ratio": changed(100, 2, derived(lambda x: x[:, 0] / x[:, 1], 3)),
}
UNEQUAL = {
    "SDs differ by half": spread(400, 1.5),
    "SDs differ twofold, 5 groups": spread(150, 2, groups=5),
    "SDs of 1 and 2, 10 groups of 8": grouped(lambda x, g: x * (1 + g % 2), 10, 80),
    "unequal correlations": grouped(lambda x, g: (x + 4 * g * x[:, :1]) / (1 + 3.7 * g), 2),
    "SD grows with a covariate": spread(300, 2.5, covariate=True),
}
COUNTED = {
    "shares of unequal counts": counts((10, 300)),
    "counts to three decimals": counts((10, 300), 3),
}
SOUND = {
    "normal, 30 × 2": changed(30, 2, lambda x, _: x),
    "normal, 200 × 10, ρ = 0.99": changed(200, 10, lambda x, _: x, 0.99),
    "lognormal": changed(200, 3, lambda x, _: np.exp(x)),
    "lognormal, ρ = 0.99": changed(200, 3, lambda x, _: np.exp(x), 0.99),
    "t(2)": changed(200, 3, lambda x, rng: x / rng.gamma(1, size=(200, 1)) ** 0.5),
    "rounded to 0.1 SD": changed(500, 4, lambda x, _: x.round(1)),
    "rounded to 0.5 SD, ρ = 0.9": changed(1000, 2, lambda x, _: (2 * x).round(), 0.9),
    "lognormal, rounded": changed(500, 3, lambda x, _: np.exp(x).round(1)),
    "lognormal, rounded coarsely": changed(2000, 2, lambda x, _: (2 * np.exp(x)).round()),
    "exponential, rounded": lambda rng: (rng.exponential(10, (1000, 3)).round(), {}),
    "uniform, rounded": lambda rng: (rng.uniform(0, 30, (1000, 2)).round(), {}),
    "two clusters, rounded": changed(
        500, 2, lambda x, r: (x + 5 * r.integers(2, size=(500, 1))).round(1)
    ),
    "sorted by a column": changed(200, 3, by_first, 0.8),
    "sorted within ten sites": changed(
        200, 3, lambda x, _: x[np.lexsort((x[:, 0], np.arange(200) % 10))]
    ),
    "sorted, with a covariate": lambda rng: (
        by_first(normal(rng, 200, 3), rng),
        {"design": rng.normal(size=200)},
    ),
    "skewed, sorted by another column": changed(
        50, 4, lambda x, r: np.exp(by_first(x, r)[:, 1:]), 0.9
    ),
    "one row in other units": changed(200, 3, lambda x, _: (x + 5) * np.c_[[10] + [1] * 199]),
    "Laplace, rounded": lambda rng: (rng.laplace(0, 3, (1000, 3)).round(), {}),
    "spaced groups, rounded": grouped(lambda x, g: (3 * x + 20 * g).round(1)),
    "heavy tails in 20 groups of 5": grouped(lambda x, g: np.sinh(x), 20, 100),
    "skewed, rounded and sorted": changed(200, 3, lambda x, r: by_first(np.exp(x).round(1), r)),
    "50 subjects, with design=": visits(50, 4, design=True),
    "100 pairs, with design=": visits(100, 2, design=True),
    "skewed groups, with design=": spread(200, 1, np.exp, groups=4),
    "skewed subjects, with design=": visits(50, 4, design=True, shape=np.exp),
    "shares that keep their sum": lambda rng: (
        np.diff((100 * rng.dirichlet([6, 8, 5], 500).cumsum(axis=1)).round(), prepend=0),
        {"null": gof.Dirichlet()},
    ),
    "shares, rounded": lambda rng: (
        rng.dirichlet([6, 8, 5], 200).round(3),
        {"null": gof.Dirichlet()},
    ),
}
# Each case, with the words that its note must have. On sound data any note counts.
KINDS = {
    "independent": DEPENDENT,
    "repeat another": REPEATED,
    "Tied values": HEAPED,
    "fixed by the others": DERIVED,
    "is unequal": UNEQUAL,
    "unequal totals": COUNTED,
    "": SOUND,
}
CASES = {name: (draw, words) for words, cases in KINDS.items() for name, draw in cases.items()}
MOST_SILENT, MOST_NOTED = 0.1, 0.05


def outcomes(name, samples, resamples=59):
    """For each sample, whether the default battery rejects it, and whether it has its note."""
    draw, words = CASES[name]
    found = []
    for i in range(samples):
        rng = np.random.default_rng([zlib.crc32(name.encode()), i])
        x, options = draw(rng)
        options = {"null": gof.Normal(), "n_resamples": resamples, "workers": map, **options}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            result = gof.goodness_of_fit(data=x, statistic="battery", rng=rng, **options)
        notes = [note for note in result.notes if "so few resamples" not in note]
        found.append((result.pvalue <= 0.05, any(words in note for note in notes)))
    return np.transpose(found)
