"""A closed population's size from repeated marking (Schnabel 1938)."""

import math

import numpy as np
import scipy
from numpy.typing import ArrayLike

from habitatcap.arrays import FloatArray
from habitatcap.errors import InputError
from habitatcap.results import Estimate, note, with_findings
from habitatcap.surveys.escapement.estimates import (
    ErrorBudget,
    Escapement,
    check_recaptured,
    checked,
)

#: With fewer recaptures than this, the interval is Poisson's and not the normal one.
_MANY_RECAPTURES = 50


@with_findings
def schnabel(
    caught: ArrayLike,
    recaptured: ArrayLike,
    *,
    released: ArrayLike | None = None,
    marked: ArrayLike | None = None,
) -> Escapement:
    """Schnabel's estimate with Chapman's correction: sum(C M) / (sum(R) + 1).

    Parameters
    ----------
    caught, recaptured
        The fish in each sample in order (C), and those that had a mark (R). The first R may be NaN.
    released
        The fish that were let go with a mark, old or new, after each sample. By default all.
    marked
        In place of that: the new marks of each sample, or the marks at large before each (M).

    Returns
    -------
    Escapement
        With the details ``method``, ``samples`` and ``recaptures``.

    Examples
    --------
    >>> schnabel([321, 412, 178, 415, 367], [0, 45, 55, 93, 113])
    """
    catch, again = checked("The number caught", caught), _counts("recaptured", recaptured, 0)
    if len(catch) < 2 or len(again) != len(catch):
        raise InputError("Schnabel's estimate needs two samples or more, each with its recaptures.")
    at_large = _marks_at_large(catch, again, released, marked)
    if (over := again > np.minimum(catch, at_large)).any():
        raise InputError(
            f"Sample {over.argmax() + 1} has more recaptures than fish caught, or than marks at "
            "large. Put the samples in order, and count the marked fish in each catch."
        )
    recaptures, effort, handled = again.sum(), catch @ at_large, float((catch - again).sum())
    check_recaptured(recaptures, handled)
    fish, cv = float(effort / (recaptures + 1)), 1 / math.sqrt(recaptures + 1)
    upper, lower = effort / (_limits(recaptures, len(catch)) + 1)
    budget = ErrorBudget(fish, fish * cv, "chance in the recaptures", least=handled)
    estimate = Estimate(fish, float(lower), float(upper), budget.estimate().note, cv)
    details = {"method": "schnabel", "samples": len(catch), "recaptures": float(recaptures)}
    return Escapement(estimate, details, budget=budget)


def _counts(name: str, values: ArrayLike, *may_be_blank: int) -> FloatArray:
    array = np.array(values, dtype=float, ndmin=1)
    array[list(may_be_blank)] = np.nan_to_num(array[list(may_be_blank)])
    return checked(f"The number {name}", array)


def _marks_at_large(
    caught: FloatArray, again: FloatArray, released: ArrayLike | None, marked: ArrayLike | None
) -> FloatArray:
    """The marked fish in the population before each sample."""
    if marked is None:
        added = (caught if released is None else _counts("released", released, -1)) - again
    elif (added := _counts("marked", marked, 0, -1))[0] == 0:
        note("marks-at-large", "The marks start from none, so they are those before each sample.")
        return added
    elif (added > caught - again).any():
        raise InputError(
            "A sample has more new marks than unmarked fish. If they include the recaptures, call "
            "their column 'released'."
        )
    return np.asarray(np.cumsum(added) - added)


def _limits(recaptures: float, samples: int) -> FloatArray:
    """The 95% limits of the number of recaptures."""
    if recaptures < _MANY_RECAPTURES:
        return np.asarray(scipy.stats.gamma.ppf([0.025, 0.975], [recaptures, recaptures + 1]))
    margin = scipy.stats.t.ppf(0.975, samples - 1) * math.sqrt(recaptures + 1)
    return np.array([max(recaptures - margin, 0), recaptures + margin])
