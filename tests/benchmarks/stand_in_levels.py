"""The level of the stand-in sample: python tests/benchmarks/stand_in_levels.py [SCALE [WORD]]

Each case draws normal data at full size, and judges them all by one run of stand-in resamples.
What rounding adds is worked out anew for each data set, as a test does. A line gives the share
rejected at 5% by each test, by Mardia's two parts, and by the battery; then the battery's at 1%
and 20%. SCALE multiplies the number of data sets, and WORD picks the cases that hold it.
"""

import sys
from dataclasses import replace

import numpy as np

import mvgof_lite as gof
from mvgof_lite.inference.budget import PRECISE
from mvgof_lite.inference.stand_in import standing_in
from mvgof_lite.inference.subject import as_subject
from mvgof_lite.montecarlo import pvalues
from mvgof_lite.statistics import as_statistic

NAMES = ["bhep", "energy", "doornik_hansen", "mardia"]
NAMES += [gof.Mardia(part="skewness"), gof.Mardia(part="kurtosis")]


def sampler(n, d, steps=0.0, rho=0.0, grouped=False, effect=None):
    """Columns with SD 1 and the correlation rho, rounded to `steps`."""
    steps, fixed = np.broadcast_to(steps, d), np.random.default_rng(0)
    normal, design, trend = gof.Normal(np.zeros(d), (1 - rho) * np.eye(d) + rho), None, 0
    if grouped:
        design = {"site": fixed.integers(40, size=n).astype(str)}
        design |= {f"dose {j}": fixed.exponential(size=n) ** 1.5 for j in range(10)}
        trend = (design["site"].astype(int) / 7 + design["dose 0"])[:, None]
    elif effect is not None:
        design = {"arm": fixed.random(n) < 0.5}
        trend = effect * design["arm"][:, None]

    def draw(rng):
        x = normal.sample(n, rng) + trend
        x[:, steps > 0] = (x[:, steps > 0] / steps[steps > 0]).round() * steps[steps > 0]
        return as_subject(gof.Normal(), x, "raise", "auto" if steps.any() else None, design)

    return draw


CASES = {
    "5,000 × 20": (sampler(5000, 20), 800),
    "50,000 × 2, step 0.3": (sampler(50_000, 2, 0.3), 300),
    "5,000 × 10": (sampler(5000, 10), 600),
    "50,000 × 1, step 0.18": (sampler(50_000, 1, 0.18), 400),
    "5,000 × 4, 50 coefficients, step 0.15": (sampler(5000, 4, 0.15, grouped=True), 400),
    "5,000 × 2, ρ = 0.8, steps 0.15 and none": (sampler(5000, 2, [0.15, 0], 0.8), 400),
    "5,000 × 8, step 0.7": (sampler(5000, 8, 0.7), 400),
    "20,000 × 4": (sampler(20_000, 4), 150),
    "200,000 × 5, step 0.45, moments only": (sampler(200_000, 5, 0.45), 120),
    "20,000 × 12": (sampler(20_000, 12), 300),
    "50,000 × 20": (sampler(50_000, 20), 80),
    "1,000,000 × 20, moments only": (sampler(1_000_000, 20), 100),
    "5,000 × 1, step 0.08, two like arms": (sampler(5000, 1, 0.08, effect=0), 1000),
    "5,000 × 2, step 0.25, two arms": (sampler(5000, 2, 0.25, effect=0.33), 600),
    "20,000 × 3, step 0.3, two like arms": (sampler(20_000, 3, 0.3, effect=0), 400),
}


def pvalues_of(draw, count, rng):
    """A row for each data set: each test, Mardia's skewness and kurtosis, and the battery."""
    rows, law = [], None
    for _ in range(count):
        subject = draw(rng)
        n = len(subject.sample.values)
        statistics = [as_statistic(name) for name in (NAMES if n <= 50_000 else NAMES[2:])]
        experiment = subject.experiment(1, 1, False)
        small, moved = standing_in(experiment, subject, statistics)
        if law is None:  # a score is linear in what rounding adds
            forms = [replace(each, rounding=r) for r in (0, 1) for each in moved]
            plain, unit = np.hsplit(small.simulate(forms, PRECISE, scores=True), 2)
        law = plain + (unit - plain) * [each.rounding for each in moved]
        scores = experiment.measure(statistics, subject.sample.values[None], scores=True)[0]
        tails = ["upper"] * (len(scores) - 1) + ["both"]
        each = [pvalues.pvalues(*one) for one in zip(scores, law.T, tails)]
        rows.append([*each, pvalues.overall(scores[:-2], law[:, :-2], tails[:-2])])
    return np.array(rows)


def main(scale=1.0, word=""):
    heads = ["bhep", "energy", "DH", "mardia", "skew", "kurt", "all", "all 1%", "20%"]
    print(f"{'':<42}{'sets':>6}" + "".join(f"{head:>8}" for head in heads))
    for seed, (name, (draw, count)) in enumerate(CASES.items()):
        if word in name:
            p = pvalues_of(draw, round(count * float(scale)), np.random.default_rng(seed))
            sizes = [*(p <= 0.05).mean(axis=0), *(p[:, -1:] <= [0.01, 0.2]).mean(axis=0)]
            line = "".join(f"{size:>8.3f}" for size in sizes)
            print(f"{name:<42}{len(p):>6}{line:>72}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
