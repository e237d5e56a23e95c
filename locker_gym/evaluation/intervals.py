"""95% intervals. Episodes that share a group, such as a recorded date, count as one draw."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit


class Estimate(NamedTuple):
    """A figure with its interval, which is NaN when there is only one draw."""

    value: float
    low: float
    high: float

    def named(self, name: str) -> dict[str, float]:
        return {name: self.value, f"{name}_low": self.low, f"{name}_high": self.high}


UNKNOWN = Estimate(np.nan, np.nan, np.nan)


def mean_interval(values: ArrayLike, groups: ArrayLike | None = None) -> Estimate:
    """The mean, with Student's interval."""
    sample = np.asarray(values, float)
    if not len(sample):
        return UNKNOWN
    mean = float(sample.mean())
    margin = _margin(sample - mean, groups)
    return Estimate(mean, mean - margin, mean + margin)


def ratio_interval(
    values: ArrayLike, reference: ArrayLike, groups: ArrayLike | None = None
) -> Estimate:
    """The ratio of the means of paired samples, with an interval by the delta method."""
    above, below = np.asarray(values, float), np.asarray(reference, float)
    if not below.sum():
        return UNKNOWN
    ratio = float(above.mean() / below.mean())
    margin = _margin((above - ratio * below) / below.mean(), groups)
    return Estimate(ratio, ratio - margin, ratio + margin)


def saving_interval(values: ArrayLike, reference: ArrayLike) -> Estimate:
    """The share of the reference's mean that is saved."""
    ratio = ratio_interval(values, reference)
    return Estimate(1 - ratio.value, 1 - ratio.high, 1 - ratio.low)


def _margin(residuals: np.ndarray, groups: ArrayLike | None) -> float:
    sums = residuals
    if groups is not None:
        sums = np.bincount(np.unique(np.asarray(groups), return_inverse=True)[1], residuals)
    draws = len(sums)
    if draws < 2:
        return np.nan
    error = np.sqrt(np.sum(sums**2) * draws / (draws - 1)) / len(residuals)
    return float(stdtrit(draws - 1, 0.975) * error)
