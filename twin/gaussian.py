"""The Gaussian distribution, from Python's own library. Importing SciPy for it would add a quarter to a run's start."""

import math
from statistics import NormalDist

import numpy as np

from twin.arrays import Floats

FWHM_PER_SIGMA = 2 * math.sqrt(2 * math.log(2))


def share_between(low: Floats | float, high: Floats | float) -> Floats:
    """The limits are in standard deviations from the mean."""
    return _share_below(high) - _share_below(low)


def even_quantiles(count: int) -> Floats:
    """The middles of an even number of equally likely slices, in rising order."""
    lower = np.array(list(map(NormalDist().inv_cdf, ((np.arange(count // 2) + 0.5) / count).tolist())))
    return np.concatenate([lower, -lower[::-1]])


def _share_below(limits: Floats | float) -> Floats:
    scaled = np.asarray(limits) / -math.sqrt(2)
    return np.fromiter(map(math.erfc, scaled.ravel().tolist()), float, scaled.size).reshape(scaled.shape) / 2
