"""Life stages as shares of one number.

A chain of Beverton-Holt stages is again Beverton-Holt (Moussalli and Hilborn 1986). With survivals
p and capacities c, its productivity a is the product of the p, and its capacity C is given by

    1 / C = the sum over stages of 1 / (c x the product of the later p)

Each term's part of that sum is the stage's share, w. Fecundity, marine survival and densities then
drop out of the ratio of Srep after a change to Srep before it, so no second estimate is needed.
"""

from typing import Literal, get_args

import numpy as np

from habitatcap.arrays import FloatArray

Stage = Literal["spawning", "incubation", "summer", "winter"]
#: In the order in which a brood passes through them.
STAGES: tuple[Stage, ...] = get_args(Stage)
REARING_STAGES: tuple[Stage, ...] = ("summer", "winter")


def srep_ratio(
    shares: FloatArray, capacity: FloatArray, survival: FloatArray, log_alpha: FloatArray
) -> FloatArray:
    """Srep after over Srep before, for factors g on ``capacity`` and f on ``survival``.

        (1 - 1 / (a F)) / (1 - 1 / a) / sum of w / (g x the product of the later f)

    F is the product of every f. The first axis of the shares and the factors is the stage. A stock
    that no longer replaces itself has a ratio of zero.
    """
    from_here_on = np.cumprod(survival[::-1], axis=0)[::-1]
    later = np.concatenate([from_here_on[1:], np.ones_like(survival[:1])])
    alpha = np.exp(log_alpha)
    with np.errstate(divide="ignore", invalid="ignore"):
        crowding = np.where(shares > 0, shares / (capacity * later), 0).sum(axis=0)
        surplus = np.maximum(1 - 1 / (alpha * from_here_on[0]), 0)
    return np.asarray(surplus / (1 - 1 / alpha) / crowding)
