"""Archimedean copulas, C(u) = ψ(Σ ψ⁻¹(u_j)), in any dimension.

Everything works on s = log t, where t = ψ⁻¹(u), because t overflows under strong dependence.
θ broadcasts against the points.
"""

import numpy as np
from scipy import special

from .._types import Array

_NEAR_ZERO = 1e-6  # stands for θ = 0, which is independence
MOST_TAU = 0.99


class Generator:
    """What a copula needs of its generator ψ."""

    allowed: str

    def allows(self, theta: float, d: int) -> bool:
        raise NotImplementedError

    def from_tau(self, tau: Array, d: int) -> Array:
        """The θ with this Kendall's τ, or the nearest that there is."""
        raise NotImplementedError

    def log_inverse(self, u: Array, theta: Array) -> Array:
        """log ψ⁻¹(u)."""
        raise NotImplementedError

    def log_derivative(self, k: int, s: Array, theta: Array) -> Array:
        """log |ψ⁽ᵏ⁾(eˢ)|."""
        raise NotImplementedError

    def log_frailty(self, n: int, theta: Array, rng: np.random.Generator) -> Array:
        """The logarithms of n draws from the law whose Laplace transform is ψ."""
        raise NotImplementedError

    def sample(self, n: int, d: int, theta: Array, rng: np.random.Generator) -> Array:
        """Marshall and Olkin's (1988) method."""
        s = np.log(rng.standard_exponential((d, n))) - self.log_frailty(n, theta, rng)
        return np.exp(self.log_derivative(0, s, theta)).T.copy()


class Clayton(Generator):
    """ψ(t) = (1 + t)^(−1/θ)."""

    allowed = "above 0"

    def allows(self, theta: float, d: int) -> bool:
        return theta > 0

    def from_tau(self, tau: Array, d: int) -> Array:
        return np.maximum(2 * tau / (1 - tau), _NEAR_ZERO)

    def log_inverse(self, u: Array, theta: Array) -> Array:
        power = -theta * np.log(u)
        return power + np.log(-np.expm1(-power))

    def log_derivative(self, k: int, s: Array, theta: Array) -> Array:
        factor = sum(np.log(1 / theta + i) for i in range(k))
        return factor - (1 / theta + k) * log_sum(0.0, s)

    def log_frailty(self, n: int, theta: Array, rng: np.random.Generator) -> Array:
        # Gamma(a) is Gamma(a + 1) times U^(1/a), which cannot underflow as a logarithm.
        scale = theta * rng.standard_exponential(n)
        return np.log(rng.standard_gamma(1 / theta + 1, n)) - scale


class Gumbel(Generator):
    """ψ(t) = exp(−t^(1/θ))."""

    allowed = "at least 1"

    def allows(self, theta: float, d: int) -> bool:
        return theta >= 1

    def from_tau(self, tau: Array, d: int) -> Array:
        return np.maximum(1 / (1 - tau), 1)

    def log_inverse(self, u: Array, theta: Array) -> Array:
        return theta * np.log(-np.log(u))

    def log_derivative(self, k: int, s: Array, theta: Array) -> Array:
        x = np.exp(s / theta)
        if k == 0:
            return -x
        # |ψ⁽ᵏ⁾| = ψ · t⁻ᵏ · Σ_j c_j x^j, for j from 1 to k, and no c_j is negative.
        c, zero = [1 / theta], np.zeros_like(theta)
        for i in range(1, k):
            pairs = enumerate(zip([*c, zero], [zero, *c]), start=1)
            c = [(i - j / theta) * same + lower / theta for j, (same, lower) in pairs]
        polynomial = c[-1]
        for coefficient in c[-2::-1]:
            polynomial = polynomial * x + coefficient
        return np.log(np.maximum(polynomial, 1e-300)) + (1 / theta - k) * s - x

    def log_frailty(self, n: int, theta: Array, rng: np.random.Generator) -> Array:
        if theta == 1:
            return np.zeros(n)
        a, angle = 1 / theta, np.pi * (1 - rng.random(n))  # Kanter's (1975) positive stable law
        last = np.log(np.sin((1 - a) * angle) / rng.standard_exponential(n))
        return np.log(np.sin(a * angle)) - theta * np.log(np.sin(angle)) + (theta - 1) * last


class Frank(Generator):
    """ψ(t) = −log(1 − z)/θ, where z = (1 − exp(−θ)) exp(−t)."""

    allowed = "from −500 to 500 and not 0, and positive beyond two dimensions"

    def allows(self, theta: float, d: int) -> bool:
        return 0 < (abs(theta) if d == 2 else theta) <= 500

    def from_tau(self, tau: Array, d: int) -> Array:
        size = np.abs(tau) if d == 2 else np.maximum(tau, 0)
        low, high = 9 * size, 4 / (1 - size)
        for _ in range(45):
            middle = np.maximum((low + high) / 2, 0.01)
            rest = -np.expm1(-middle)
            debye = np.pi**2 / 6 + middle * np.log(rest) - special.spence(rest)
            below = 1 - 4 / middle + 4 * debye / middle**2 < size
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        theta = np.maximum(low, _NEAR_ZERO)  # under 0.01, where the formula cancels, θ is 9τ
        return np.where((tau < 0) & (d == 2), -theta, theta)

    def log_inverse(self, u: Array, theta: Array) -> Array:
        # t = log(1 + odds), which keeps its digits at both ends.
        odds = np.expm1(-theta * (1 - u)) / -np.expm1(theta * u)
        return np.log(np.log1p(np.maximum(odds, 1e-300)))

    def log_derivative(self, k: int, s: Array, theta: Array) -> Array:
        t = np.exp(s)
        z = -np.expm1(-theta) * np.exp(-t)
        log_rest = np.log(np.exp(-theta - t) - np.expm1(-t))  # log(1 − z), for z near 1
        if k == 0:
            log_rest = np.where(z < 0.5, np.log1p(-np.minimum(z, 0.5)), log_rest)
            return np.log(np.maximum(-log_rest / theta, 1e-300))
        # θ|ψ⁽ᵏ⁾| is the polylogarithm of order 1 − k, which has Eulerian numbers in it.
        eulerian = np.ones(1)
        for i in range(2, k):
            j = np.arange(i)
            eulerian = (j + 1) * np.r_[eulerian, 0] + (i - j) * np.r_[0, eulerian]
        log_polynomial = np.log(np.polyval(eulerian, z)) if k > 2 else 0
        return np.log(-np.expm1(-theta) / theta) - t + log_polynomial - k * log_rest

    def log_frailty(self, n: int, theta: Array, rng: np.random.Generator) -> Array:
        # The logarithmic law, as a mixture of geometric laws (Kemp 1981).
        rate = np.log1p(1 / np.expm1(theta * (1 - rng.random(n))))
        return np.log1p(np.floor(rng.standard_exponential(n) / rate))

    def sample(self, n: int, d: int, theta: Array, rng: np.random.Generator) -> Array:
        u = super().sample(n, d, np.abs(theta), rng)
        if theta < 0:
            u[:, 1] = 1 - u[:, 1]
        return u


def log_sum(a: Array | float, b: Array) -> Array:
    """log(eᵃ + eᵇ). NumPy's own `logaddexp` does not vectorise."""
    return np.maximum(a, b) + np.log1p(np.exp(-np.abs(a - b)))


GENERATORS = {"clayton": Clayton(), "frank": Frank(), "gumbel": Gumbel()}
