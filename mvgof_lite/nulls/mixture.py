"""scikit-learn's Gaussian mixtures, whose own `sample` takes no generator and sorts its rows."""

from functools import partial
from typing import Any

import numpy as np
from scipy import special

from .._numerics import cholesky, normal_cdf
from .._types import Array
from ..sample.validation import Sample
from .base import hand_fitted, transformations
from .user import UserNull


class Mixture(UserNull):
    """A `GaussianMixture`, which is a family until it is fitted."""

    def __init__(self, models: list[Any], fitted: bool = False) -> None:
        super().__init__(models, fitted)
        self.is_family = not hasattr(models[0], "means_")
        self.dim = None if self.is_family else models[0].means_.shape[1]

    @property
    def parameters(self) -> dict[str, Array]:
        names = ("weights", "means", "covariances")
        return {} if self.is_family else dict(zip(names, _components(self.models[0])))

    def seconds(self, n: int, d: int) -> float:
        model = self.models[0]
        size = n * d * model.n_components
        fit = model.n_init * (6e-3 + 1e-6 * size) * (self.is_family or self.estimated)
        return fit + transformations(d) * (1.5e-4 + 1e-7 * size)

    def remarks(self, sample: Sample) -> list[str]:
        if self.is_family:
            return []
        weights, means, cov = _components(self.models[0])  # EM keeps the data's mean and variance
        mean = weights @ means
        variance = weights @ (np.linalg.diagonal(cov) + (means - mean) ** 2)
        advice = "a GaussianMixture that is not yet fitted"
        return hand_fitted(self, sample, mean, np.sqrt(variance), advice)

    def _fit(self, model: Any, data: Array) -> Any:
        if model.random_state is None:  # the same data must always give the same fit
            model.random_state = 0
        if not model.fit(data).converged_:
            raise RuntimeError("EM did not converge. Raise the mixture's max_iter, or its tol.")
        return model

    def _method(self, model: Any, name: str) -> Any:
        methods: dict[str, Any] = {"sample": _sample, "rosenblatt": _rosenblatt}
        return partial(methods[name], model) if name in methods else None


def _components(model: Any) -> tuple[Array, Array, Array]:
    """The weights (k,), means (k, d) and covariances (k, d, d), whatever the covariance type."""
    weights, means, cov = (
        np.asarray(each, float) for each in (model.weights_, model.means_, model.covariances_)
    )
    k, d = means.shape
    if model.covariance_type in ("diag", "spherical"):
        cov = cov.reshape(k, -1, 1) * np.eye(d)
    return weights / weights.sum(), means, np.broadcast_to(cov, (k, d, d))


def _sample(model: Any, n: int, rng: np.random.Generator) -> Array:
    weights, means, cov = _components(model)
    labels, x = rng.choice(len(weights), n, p=weights), rng.standard_normal((n, means.shape[1]))
    for label, root in enumerate(cholesky(cov)):
        x[labels == label] = means[label] + x[labels == label] @ root.T
    return x


def _rosenblatt(model: Any, x: Array, order: list[int]) -> Array:
    """Each component's own transformation, weighted by its chance given the earlier variables."""
    weights, means, cov = _components(model)
    roots = cholesky(cov[:, order][..., order])
    z = (x - means[:, None])[..., order] @ np.linalg.inv(roots).mT
    log_density = -z * z / 2 - np.log(np.linalg.diagonal(roots))[:, None]
    log_weight = np.log(weights)[:, None, None] + log_density.cumsum(axis=-1) - log_density
    return (special.softmax(log_weight, axis=0) * normal_cdf(z)).sum(axis=0)
