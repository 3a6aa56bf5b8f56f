"""Ready-made OWA weights, and the check of the user's own.

An OWA sorts the losses upwards and weights them by 0 <= λ_1 <= ... <= λ_n, so the
last weight belongs to the worst loss.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NoReturn, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Floats
from .._checks import floats, level, number
from .._errors import InputError
from .._solver import rank_weights
from ._cvar import tail_size

# A fall this small, beside the largest weight, is the rounding of a flat stretch.
_ROUNDING = 1e-12


class WeightFamily(ABC):
    """OWA weights for any number of periods: the base of `Gini` and its kin.

    `RiskSet.measures` returns such families. For weights of your own, return a vector.

    Examples
    --------
    >>> from rowa_strategy import CentDian
    >>> [isinstance(it, WeightFamily) for it in dict(CentDian().measures(9)).values()]
    [True, True]
    """

    def weights(self, n_periods: int) -> Floats:
        """Return the weights of the losses sorted upwards: the worst comes last.

        Parameters
        ----------
        n_periods : int
            The number of losses.

        Returns
        -------
        ndarray of shape (n_periods,)
            Rising weights, none negative.
        """
        sizes, steps = self._tails(n_periods)
        return rank_weights(sizes, steps, n_periods)[::-1]

    @abstractmethod
    def _tails(self, n_periods: int) -> tuple[Floats, Floats]:
        """Return tail sizes, and the weight of the sum of each tail's losses."""


OWAVector: TypeAlias = ArrayLike | WeightFamily


@dataclass(frozen=True)
class Gini(WeightFamily):
    """Weights that rise in equal steps and sum to 1: ``(2i - 1) / n**2``.

    The risk is the expected worse of two random periods: the mean loss plus half
    of Gini's mean difference.

    Examples
    --------
    >>> Gini().weights(4).tolist()
    [0.0625, 0.1875, 0.3125, 0.4375]
    """

    def _tails(self, n_periods: int) -> tuple[Floats, Floats]:
        return _from_spectrum(np.linspace(0, 1, n_periods + 1) ** 2)


@dataclass(frozen=True)
class TailGini(WeightFamily):
    """Gini's weights on the worst ``1 - beta`` of the periods, and none elsewhere.

    Parameters
    ----------
    beta : float, default=0.9
        The confidence level at which the weights start to rise. They sum to 1.

    Examples
    --------
    >>> TailGini(0.5).weights(4).tolist()
    [0.0, 0.0, 0.25, 0.75]
    """

    beta: float = 0.9

    def _tails(self, n_periods: int) -> tuple[Floats, Floats]:
        size = tail_size(level("beta", self.beta), n_periods)
        depth = np.arange(n_periods + 1) - (n_periods - size)
        return _from_spectrum((np.maximum(depth, 0) / size) ** 2)


@dataclass(frozen=True)
class ExponentialSpectrum(WeightFamily):
    """Weights in proportion to ``exp(aversion * p)`` at the loss quantile ``p``.

    Parameters
    ----------
    aversion : float, default=10
        0 gives the mean loss; large values approach the worst. The weights sum to 1.

    Examples
    --------
    >>> ExponentialSpectrum(aversion=2).weights(4).round(3).tolist()
    [0.102, 0.167, 0.276, 0.455]
    """

    aversion: float = 10.0

    def _tails(self, n_periods: int) -> tuple[Floats, Floats]:
        aversion = number("aversion", self.aversion, 0)
        by_rank = np.exp(-aversion * np.arange(n_periods) / n_periods)
        return _from_rising(by_rank[::-1] / by_rank.sum())


@dataclass(frozen=True)
class PowerSpectrum(WeightFamily):
    """Weights whose total up to the loss quantile ``p`` is ``p ** exponent``.

    Parameters
    ----------
    exponent : float, default=3
        At least 1. The risk is the expected worst of this many random periods:
        1 gives the mean loss and 2 gives `Gini`.

    Examples
    --------
    >>> PowerSpectrum(3).weights(2).tolist()
    [0.125, 0.875]
    """

    exponent: float = 3.0

    def _tails(self, n_periods: int) -> tuple[Floats, Floats]:
        exponent = number("exponent", self.exponent, 1)
        return _from_spectrum(np.linspace(0, 1, n_periods + 1) ** exponent)


@dataclass(frozen=True)
class CVaRMixture(WeightFamily):
    """A weighted sum of CVaRs (Mansini, Ogryczak and Speranza, 2007).

    Parameters
    ----------
    mix : dict of float to float
        The weight of each confidence level, such as ``{0.9: 0.7, 0.99: 0.3}``.
        Weights are used as given: none may be negative.

    Examples
    --------
    >>> CVaRMixture({0.5: 0.5, 0.75: 0.5}).weights(4).tolist()
    [0.0, 0.0, 0.25, 0.75]
    """

    mix: Mapping[float, float]

    def _tails(
        self, n_periods: int, counts: Floats | None = None
    ) -> tuple[Floats, Floats]:
        if not isinstance(self.mix, Mapping) or not any(self.mix.values()):
            raise InputError(
                "CVaRMixture takes levels and their weights, such as "
                f"{{0.9: 0.7, 0.99: 0.3}}; got {self.mix!r}."
            )
        sizes = np.array(
            [tail_size(level("A level", b), n_periods, counts) for b in self.mix]
        )
        shares = [number("A level's weight", w, 0) for w in self.mix.values()]
        return sizes, np.array(shares) / sizes


def refuse_probabilities(name: str) -> NoReturn:
    raise InputError(
        f"{name} weights the losses by rank, so it needs equally likely periods. Leave "
        "out sample_weight and TimeDecay, or use measures made of CVaRs: beta_range, "
        "CVaRLevels, CVaRMixture, CentDian or LevelPreferences."
    )


def owa_tails(
    vector: OWAVector, n_periods: int, counts: Floats | None
) -> tuple[Floats, Floats]:
    """Return the tail sizes and weights of an OWA, or say why it is not convex."""
    if isinstance(vector, CVaRMixture):
        return vector._tails(n_periods, counts)
    if counts is not None:
        is_family = isinstance(vector, WeightFamily)
        refuse_probabilities(repr(vector) if is_family else "An OWA vector")
    if isinstance(vector, WeightFamily):
        return vector._tails(n_periods)
    weights = floats("The OWA weights", vector)
    if weights.shape != (n_periods,):
        raise InputError(
            f"The OWA weights have shape {weights.shape}, but there are {n_periods} "
            "periods. Give one weight for each, or a family such as Gini()."
        )
    if not np.isfinite(weights).all() or not weights.any():
        raise InputError("The OWA weights must be finite and not all zero.")
    falls = np.diff(weights, prepend=0) < -_ROUNDING * np.abs(weights).max()
    if falls.any():
        position = int(falls.argmax())
        raise InputError(
            "The OWA weights multiply the losses sorted upwards, so they must start at "
            f"0 or more and never fall; they do at position {position} "
            f"({weights[position]:g}). Riskfolio-Lib's weights w are -w[::-1] here."
        )
    return _from_rising(weights)


def _from_spectrum(totals: Floats) -> tuple[Floats, Floats]:
    return _from_rising(np.diff(totals))


def _from_rising(weights: Floats) -> tuple[Floats, Floats]:
    steps = np.diff(np.maximum.accumulate(np.maximum(weights, 0)), prepend=0)[::-1]
    used = steps > 0
    return np.arange(1.0, len(weights) + 1)[used], steps[used]
