"""A drought or a withdrawal, carried into productivity by a flow covariate (Schick et al. 2016)."""

from typing import NamedTuple

import numpy as np

from habitatcap.arrays import FloatArray
from habitatcap.draws import central_interval
from habitatcap.errors import InputError, listing, suggest
from habitatcap.io.columns import roles
from habitatcap.population.projection.project import Alteration, OutlookSettings, StockState
from habitatcap.results import note, readable, warn

#: An effect is doubtful if more of its draws than this have the other sign.
_DOUBTFUL = 0.025
#: More of the changed years than this outside the fitted range is an extrapolation.
_OUTSIDE = 0.25


class RiverChange(NamedTuple):
    """A scenario's factors on room, flow and productivity, and the water that it takes."""

    room: float
    flow: float = 1.0
    withdrawn_m3s: float = 0.0
    productivity: float = 1.0


def alteration_of(
    state: StockState, settings: OutlookSettings, river: RiverChange | None
) -> Alteration | None:
    """All that differs from today, through a scenario or the settings; None if nothing does."""
    factor, amount = settings.summer_flow, settings.summer_withdrawal
    is_asked = factor is not None or amount is not None
    if river is None and not is_asked:
        if settings.flow_covariate:
            raise InputError("`flow_covariate` needs `summer_flow` or `summer_withdrawal`.")
        return None
    room, flow, withdrawn, productivity = river or RiverChange(1.0)
    room = round(room, 12)  # So that a scenario which changes nothing differs in no digit.
    if not is_asked and flow == 1 and not withdrawn:
        return Alteration(room, productivity=productivity)
    name = _flow_covariate(state, settings.flow_covariate, is_needed=is_asked)
    if name is None:
        message = "No covariate of summer flow was fitted, so flow leaves productivity as it is."
        warn("flow-not-in-productivity", message, "population.covariate, flow_covariate")
        return Alteration(room, productivity=productivity)
    if amount is None:
        amount = _in_its_units(name, withdrawn)
    past = state.covariates[name]
    if past.min() < 0:
        raise InputError(
            f"'{name}' has values under zero, so it is not a flow. Fit the flow itself."
        )
    changed = np.maximum(past * (flow if factor is None else factor) - amount, 0)
    _report_effect(name, past, changed, state.effects[list(state.covariates).index(name)])
    return Alteration(room, {name: changed}, productivity)


def _flow_covariate(state: StockState, chosen: str | None, *, is_needed: bool) -> str | None:
    """The fitted covariate that is a summer flow. Its name may end in a lag."""
    columns = {name: name.rpartition(":")[0] or name for name in state.covariates}
    if chosen:
        found = [name for name, column in columns.items() if chosen in (name, column)]
    else:
        found = [name for name, column in columns.items() if roles()["low_flow"].resembles(column)]
    if len(found) == 1 or not (found or chosen or is_needed):
        return next(iter(found), None)
    if not columns:
        raise InputError(
            "Flow reaches productivity through a fitted covariate, and this stock has none. Fit "
            "one with `covariate`, or for a run `population.covariate`."
        )
    if chosen and not found:
        raise InputError(f"No covariate '{chosen}' was fitted. {suggest(chosen, list(columns))}")
    raise InputError(
        f"Say which covariate is the summer flow with `flow_covariate`. The fit has "
        f"{listing(columns)}."
    )


def _in_its_units(name: str, withdrawn_m3s: float) -> float:
    """A scenario's withdrawal, if the covariate is known to be in the same units."""
    if not withdrawn_m3s:
        return 0.0
    if roles()["flow_in_m3s"].resembles(name):
        message = (
            f"The scenario's {readable(withdrawn_m3s)} m3/s is taken from '{name}' too, as if its "
            "gauge lay below. If more than that yearly mean is taken in summer, give the amount."
        )
        note("withdrawal-carried", message, "summer_withdrawal")
        return withdrawn_m3s
    message = (
        f"The withdrawal leaves productivity as it is, since the units of '{name}' are not known. "
        "Give the amount that is taken in summer, in those units."
    )
    warn("flow-not-in-productivity", message, "summer_withdrawal")
    return 0.0


def _report_effect(name: str, past: FloatArray, changed: FloatArray, effect: FloatArray) -> None:
    if (shift := changed.mean() - past.mean()) == 0:
        return
    lower, median, upper = np.exp(central_interval(effect * shift))
    message = (
        f"Mean '{name}' goes from {readable(past.mean())} to {readable(changed.mean())}, which "
        f"multiplies productivity by {median:.2f} ({lower:.2f} to {upper:.2f})."
    )
    note("flow-in-productivity", message)
    if (against := np.mean(effect < 0)) > _DOUBTFUL:
        message = (
            f"In {against:.0%} of the draws, less '{name}' gives more fish. A short series often "
            "cannot show a drought's harm, so do not read this as evidence that there is none."
        )
        warn("flow-effect-doubtful", message)
    if (outside := np.mean((changed < past.min()) | (changed > past.max()))) > _OUTSIDE:
        message = f"In {outside:.0%} of years, '{name}' would be outside the range that was fitted."
        warn("flow-extrapolated", message)
