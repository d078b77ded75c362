"""Random draws: where they all come from, and how they become an interval.

Every random result has a seed. Each use of random numbers names its *purpose*, and gets a stream
of its own from that seed. The same purpose therefore gets the same numbers in a run and in a
scenario, so that their difference is not blurred by chance (common random numbers).
"""

import zlib

import numpy as np
from numpy.typing import ArrayLike

from habitatcap.arrays import FloatArray

#: The draws behind a reference point.
DRAWS = 10_000

#: These purposes have numbered streams, which keeps the digits of saved results repeatable.
_NUMBERED = {"productivity": 1, "added srep error": 2, "regression error": 3, "within limits": 4}


def random_stream(seed: int, purpose: str = "") -> np.random.Generator:
    """The random numbers of one purpose. A model that has only one need not name it."""
    if not purpose:
        return np.random.default_rng(seed)
    return np.random.default_rng([seed, _NUMBERED.get(purpose) or zlib.crc32(purpose.encode())])


def even_probabilities(count: int, seed: int, purpose: str) -> FloatArray:
    """Probabilities spaced evenly from 0 to 1, in random order.

    Draws made from them (a Latin hypercube) give nearly the same interval under every seed.
    """
    return (random_stream(seed, purpose).permutation(count) + 0.5) / count


def normal_draws(count: int, seed: int, purpose: str, *, above: float = 0) -> FloatArray:
    """Standard normal draws, leaving out the lowest share ``above`` of the distribution."""
    from scipy.special import ndtri

    return np.asarray(ndtri(above + (1 - above) * even_probabilities(count, seed, purpose)))


def central_interval(draws: ArrayLike, *, axis: int = 0, percent: float = 95) -> FloatArray:
    """The lower limit, the median and the upper limit of some draws, along the first axis."""
    tail = (100 - percent) / 2
    in_order = np.sort(draws, axis=axis)  # Several times faster than leaving it to np.percentile.
    return np.asarray(np.percentile(in_order, [tail, 50, 100 - tail], axis=axis))
