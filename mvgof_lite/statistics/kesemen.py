"""The statistic of Kesemen, Tiryaki, Tezel and Özkul (2021), which makes each point one number."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
from scipy import special

from .._fast.discrepancy import uniform_distance
from .._numerics import normal_cdf, row_products, row_sums
from .._types import Array
from ..nulls import Normal, Null
from ._reuse import transformed
from .base import NormalStatistic

_MOST_FACTORS = 60  # in more dimensions the product could underflow


@dataclass(frozen=True)
class MVKS(NormalStatistic):
    """`mvks`: the KS distance of the products ∏Φ(z_k) from their own law.

        z = Σ^(−1/2) (x − μ),   u = ∏ Φ(z_k),   D = sup |F_n(u) − F(u)|

    Under the null −log u is a sum of d exponentials, so F(u) = u Σ_{k<d} (−log u)^k / k!.
    Source: Kesemen, Tiryaki, Tezel and Özkul (2021), equations 3.8 to 3.15.

    The symmetric root Σ^(−1/2) is not equivariant, so **the value depends on the units of the
    columns**: iris setosa gives 0.078 in centimetres, and 0.120 with its first column in
    millimetres. With given parameters the p-value is exact in every dimension.
    """

    name = "mvks"

    def definition(self, null: Normal, x: Array) -> float:
        z = null.whiten(x, root="symmetric")
        minus_log_u = -scipy.stats.norm.logcdf(z).sum(axis=1)
        return scipy.stats.kstest(minus_log_u, scipy.stats.gamma(x.shape[1]).cdf).statistic

    def __call__(self, null: Normal, x: Array) -> Array:
        d = x.shape[-1]
        if d > _MOST_FACTORS:
            logs = special.log_ndtr(null.whiten(x, "symmetric"))
            return uniform_distance(special.gammaincc(d, -row_sums(logs)))
        shares = type(null) is Normal and null.independent  # other statistics need Φ(z) too
        u = row_products(
            transformed(null, x) if shares else normal_cdf(null.whiten(x, "symmetric"))
        )
        return uniform_distance(u * poisson_series(-np.log(u + 1e-300), d))

    def exact_law(self, null: Null, n: int, d: int) -> Any:
        return None if null.estimated else scipy.stats.kstwo(n)


def poisson_series(s: Array, terms: int) -> Array:
    """Σ s^k/k! for k below `terms`. Times exp(−s) it is the tail of Gamma(terms) beyond s."""
    total = np.ones_like(s)
    for k in range(terms - 1, 0, -1):
        total = 1 + total * s / k
    return total
