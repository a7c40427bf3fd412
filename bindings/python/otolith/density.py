"""Log densities, with every constant. An objective subtracts their sum.

Those of one number work by element. `zero` is a further chance of exactly zero. Those of a vector work along the last axis.
"""

from typing import Any

import numpy as np

from ._sparse import Sparse
from ._traced import Traced, by_element, codes, node, record, square


def _of(family: str, zero: Any, *arguments: Any) -> Any:
    return by_element(family, *arguments, *([] if zero is None else [zero]))


def normal(x: Any, mean: Any = 0, sd: Any = 1) -> Any:
    """The normal."""
    return _of("normal", None, x, mean, sd)


def lognormal(x: Any, log_mean: Any, log_sd: Any, *, zero: Any = None) -> Any:
    """The lognormal, by the mean and the standard deviation of ln x."""
    return _of("lognormal", zero, x, log_mean, log_sd)


def gamma(x: Any, shape: Any, rate: Any, *, zero: Any = None) -> Any:
    """The gamma, whose mean is shape / rate."""
    return _of("gamma", zero, x, shape, rate)


def beta(x: Any, alpha: Any, beta: Any, *, zero: Any = None) -> Any:
    """The beta, whose mean is alpha / (alpha + beta)."""
    return _of("beta", zero, x, alpha, beta)


def student_t(x: Any, location: Any, scale: Any, degrees: Any) -> Any:
    """Student's t, moved to a location and stretched by a scale."""
    return _of("student_t", None, x, location, scale, degrees)


def weibull(x: Any, shape: Any, scale: Any) -> Any:
    """The Weibull, whose survival is exp(-(x / scale)^shape)."""
    return _of("weibull", None, x, shape, scale)


def tweedie(x: Any, mean: Any, dispersion: Any, power: Any) -> Any:
    """The Tweedie, whose variance is dispersion mean^power, for a power between 1 and 2."""
    return _of("tweedie", None, x, mean, dispersion, power)


def poisson(x: Any, mean: Any, *, zero: Any = None) -> Any:
    """The Poisson."""
    return _of("poisson", zero, x, mean)


def binomial(x: Any, trials: Any, probability: Any, *, zero: Any = None) -> Any:
    """The binomial."""
    return _of("binomial", zero, x, trials, probability)


def negative_binomial(x: Any, mean: Any, size: Any, *, zero: Any = None) -> Any:
    """The negative binomial, whose variance is mean + mean^2 / size."""
    return _of("negative_binomial", zero, x, mean, size)


def beta_binomial(x: Any, trials: Any, alpha: Any, beta: Any, *, zero: Any = None) -> Any:
    """The binomial whose probability has a beta distribution."""
    return _of("beta_binomial", zero, x, trials, alpha, beta)


def _by_row(name: str, *arguments: Any, **more: Any) -> Any:
    every = np.broadcast_arrays(*(np.atleast_1d(codes(own)) for own in arguments))
    shape = every[0].shape[:-1]
    return record(name, *map(Traced, every), sizes=int(np.prod(shape)), shape=shape, **more)


def multinomial(x: Any, probabilities: Any) -> Any:
    """The multinomial, of counts. The probabilities sum to 1."""
    return _by_row("multinomial", x, probabilities)


def dirichlet(x: Any, concentrations: Any) -> Any:
    """The Dirichlet, of proportions above zero."""
    return _by_row("dirichlet", x, concentrations)


def dirichlet_multinomial(x: Any, concentrations: Any) -> Any:
    """The Dirichlet-multinomial, of counts."""
    return _by_row("dirichlet_multinomial", x, concentrations)


def logistic_normal(x: Any, expected: Any, errors: "Gaussian") -> Any:
    """Of proportions whose log ratios to the last bin are those of the expected ones plus these errors."""
    return _by_row("logistic_normal", x, expected, parts=[errors._node])


def matern(distances: Any, range: Any, smoothness: Any) -> Any:
    """The Matern correlation at each distance. With a smoothness of 0.5 it is exp(-distance / range)."""
    return record("matern", [range, smoothness], distances, shape=np.shape(distances))


def log_determinant(matrix: Any) -> Any:
    """The logarithm of the size of a square matrix's determinant."""
    square(matrix)
    return record("log_determinant", matrix, shape=())


class Gaussian:
    """A multivariate normal of mean zero, built from its structure."""

    def __init__(self, own: dict[str, Any]) -> None:
        self._node = own

    @classmethod
    def from_covariance(cls, covariance: Any) -> "Gaussian":
        """From its covariance, of which the lower triangle is read."""
        square(covariance)
        return cls(node("covariance", covariance))

    @classmethod
    def from_precision(cls, precision: Any) -> "Gaussian":
        """From its precision. A sparse one makes a Gaussian Markov random field."""
        if hasattr(precision, "tocoo"):
            precision = Sparse(precision)
        if isinstance(precision, Sparse):
            return cls(precision._precision())
        square(precision)
        return cls(node("precision", precision))

    @classmethod
    def independent(cls, size: int) -> "Gaussian":
        """So many standard normals."""
        return cls(node("independent", sizes=size))

    @classmethod
    def ar1(cls, size: int, rho: Any) -> "Gaussian":
        """A stationary autoregression, in which each element has variance 1."""
        return cls(node("ar1", rho, sizes=size))

    @classmethod
    def random_walk(cls, size: int) -> "Gaussian":
        """A walk from zero with steps of variance 1. Its first element is the first step."""
        return cls(node("random_walk", sizes=size))

    @classmethod
    def unstructured(cls, numbers: Any) -> "Gaussian":
        """Any correlation of n elements of variance 1, from n (n - 1) / 2 unbounded numbers, as in TMB."""
        return cls(node("unstructured", numbers))

    def scaled(self, sd: Any) -> "Gaussian":
        """With its elements multiplied by one standard deviation, or each by its own."""
        return Gaussian(node("scaled", sd, parts=[self._node]))

    def separable(self, inner: "Gaussian") -> "Gaussian":
        """That of a flattened array with this one along its first axis, and `inner` along the rest."""
        return Gaussian(node("separable", parts=[self._node, inner._node]))

    def log_density(self, x: Any) -> Any:
        """At a vector, or at each row of a matrix. Subtract any mean first."""
        return _by_row("gaussian", x, parts=[self._node])
