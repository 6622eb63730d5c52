"""The chance that one Beta variable lies below another, which is Fisher's exact test."""

import math

Beta = tuple[float, float]


def least(hits: float, trials: float) -> Beta:
    """The law of the uniform order statistic at or just below a share of hits/trials."""
    return hits, trials - hits + 1


def most(hits: float, trials: float) -> Beta:
    """The law of the one just above."""
    return hits + 1, trials - hits


def below(first: Beta, second: Beta) -> float:
    """P(first < second), cheaply enough to be inverted for every cell."""
    (a, b), (c, d) = first, second
    if a <= 1e-9 or d <= 1e-9:  # the first is 0, or the second is 1
        return 1.0
    if _few(c) or _few(b):
        return _finite_sum(a, b, c, d) if _few(c) else _finite_sum(d, c, b, a)
    if _few(a) or _few(d):
        return max(0.0, 1 - below(second, first))
    return _saddlepoint(a, b, c, d)


def _few(count: float) -> bool:
    return 0.5 < count < 5.5 and abs(count - round(count)) < 1e-6


def _finite_sum(a: float, b: float, c: float, d: float) -> float:
    """Exact, for a whole c."""
    logs = (
        _log_beta(a + i, b + d) - _log_beta(1 + i, d) - math.log(d + i) for i in range(round(c))
    )
    return sum(math.exp(log - _log_beta(a, b)) for log in logs)


def _log_beta(a: float, b: float) -> float:
    return math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)


def _saddlepoint(a: float, b: float, c: float, d: float) -> float:
    """Barndorff-Nielsen's formula, whose relative error stays small far into the tail."""
    total = a + b + c + d
    share = (a + c) / total
    expected = (a + b) * share, (a + b) * (1 - share), (c + d) * share, (c + d) * (1 - share)
    deviance = 2 * sum(o * math.log(o / e) for o, e in zip((a, b, c, d), expected))
    gap = a - expected[0]
    z = math.copysign(math.sqrt(max(deviance, 0)), gap)
    if abs(z) > 1e-3:
        information = total * share * (1 - share) / (a * b / (a + b) + c * d / (c + d))
        z += math.log(gap * math.sqrt(information * (1 / a + 1 / b + 1 / c + 1 / d)) / z) / z
    return math.erfc(z / math.sqrt(2)) / 2
